"""The section "Accuracy": how well each set of features tells the classes apart."""

from itertools import cycle

import numpy as np

from rtbci.messages import Json
from rtbci.report.connectivity.words import (
    NAMES,
    beats_guessing,
    in_percent,
    is_group,
    validated,
)
from rtbci.report.page import Chart, Part, Table
from rtbci.report.style import BLUE, GREY, MARKERS, VERMILION, new_figure

_BOUNDS = ("95 % from", "to")


def findings(results: Json) -> list[str]:
    first, second = results["options"]["classes"]
    verdict = "told" if beats_guessing(results, "plv") else "was not shown to tell"
    lines = [
        f"Phase locking (PLV) {verdict} {first} from {second}: its accuracy was "
        f"{validated(results, 'plv')}, where chance is {100 * results['chance']:.0f} %."
    ]
    ranked = sorted(results["accuracy"], key=lambda name: -results["validated_accuracy"][name])
    above = [
        f"{NAMES[name]}, {validated(results, name)}"
        for name in ranked
        if beats_guessing(results, name)
    ]
    tries = f"{len(ranked)} tests"
    if above:
        lines.append(f"Better than guessing, allowing for {tries}: {'; '.join(above)}.")
    else:
        lines.append(
            f"Allowing for {tries}, no set of features was shown to beat guessing. "
            f"The highest was {NAMES[ranked[0]]}, {validated(results, ranked[0])}."
        )
    if is_group(results):
        differences = [
            f"{NAMES[name]} by {100 * test['difference']:+.1f} points (95 % interval "
            f"{100 * test['interval'][0]:+.1f} to {100 * test['interval'][1]:+.1f})"
            for name, test in results["against_plv"].items()
            if test["is_significant"]
        ]
        lines.append(
            f"Different from PLV: {'; '.join(differences)}."
            if differences
            else "No other set was shown to differ from PLV."
        )
    return lines


def parts(results: Json) -> list[Part]:
    if not is_group(results):
        return [_chart(results), _table(results)]
    return [_chart(results), _table(results), _against_plv(results), *_by_person(results)]


def by_trees(results: Json) -> list[Part]:
    sizes = results["trees"]
    if len(sizes) < 2:
        return []
    curves = {NAMES[k]: 100 * np.array(v) for k, v in results["accuracy_by_trees"].items()}
    figure, ((axes,),) = new_figure(height=3.2)
    for marker, (name, curve) in zip(cycle(MARKERS), curves.items()):
        axes.plot(sizes, curve, marker=marker, markersize=4, linewidth=1, label=name)
    axes.axhline(100 * results["guessing"], color=GREY, linestyle=":", label="Guessing")
    axes.set(xlabel="Trees", ylabel="Five-fold accuracy (%)")
    figure.legend(loc="outside right upper")
    caption = (
        f"The paper's accuracy as the forests grow{', as the group mean' * is_group(results)}. If "
        "it still rises at the end, raise --trees. Do not pick the best size from this figure: "
        "that would be choosing on the test trials."
    )
    rows = list(zip(sizes, *(curve.tolist() for curve in curves.values()), strict=True))
    return [Chart("trees", caption, figure, ["Trees", *(f"{name} (%)" for name in curves)], rows)]


def _chart(results: Json) -> Chart:
    figure, ((axes,),) = new_figure(height=3.2)
    names = list(results["accuracy"])
    people = results.get("participants", {})
    points = {who: person["validated_accuracy"] for who, person in people.items()}
    each, mean = ("participant", "Mean") if people else ("accuracy", "Validated")
    points["As in the paper"] = results["accuracy"]
    places = np.arange(len(names))
    values = 100 * np.array([[point[name] for name in names] for point in points.values()])
    if people:
        beside = (places + np.linspace(0.1, 0.3, len(people))[:, None]).ravel()
        axes.plot(beside, values[:-1].ravel(), ".", color=GREY, clip_on=False, label=f"One {each}")
    label = "Five folds, as in the paper"
    axes.plot(places - 0.15, values[-1], "x", color="black", clip_on=False, label=label)
    means = 100 * np.array([results["validated_accuracy"][name] for name in names])
    bounds = 100 * np.array([results["tests"][name]["validated_interval"] for name in names]).T
    label = f"{mean}, with 95 % interval"
    axes.errorbar(
        places, means, abs(bounds - means), fmt="o", color=BLUE, clip_on=False, label=label
    )
    axes.axhline(100 * results["chance"], color="black", linewidth=0.8, label="Chance")
    if not is_group(results):
        bound = 100 * results["tests"]["plv"]["significance_bound"]
        axes.axhline(bound, color=VERMILION, ls="--", label="Significance bound of one test")
    axes.set(ylim=(0, 100), ylabel="Accuracy on held-out trials (%)")
    axes.set_xticks(places, [NAMES[name].replace("+ ", "+\n") for name in names])
    figure.legend(loc="outside upper center", ncols=2)
    rows = [[key, *row] for key, row in zip(points, values.tolist(), strict=True)]
    rows += [[key, *row] for key, row in zip(_BOUNDS, bounds.tolist(), strict=True)]
    return Chart(
        "accuracy-figure",
        f"Random forests on {len(names)} sets of features. Log variance and CSP measure power, "
        "and the others connectivity.",
        figure,
        [each, *(f"{name} (%)" for name in names)],
        [*rows, [mean, *means.tolist()]],
    )


def _table(results: Json) -> Table:
    rows = [
        [
            NAMES[name],
            *map(in_percent, (results["validated_accuracy"][name], *test["validated_interval"])),
            test["p_holm"],
            test["is_significant"],
            in_percent(results["accuracy"][name]),
        ]
        for name, test in results["tests"].items()
    ]
    columns = ["Features", "Accuracy (%)", *_BOUNDS, "p (Holm)", "Beats guessing", "Five folds (%)"]
    caption = (
        "Validated accuracy, tested against chance (50 %). The last column is the paper's figure. "
        "Its folds mix the runs, so it is not tested."
    )
    return Table("accuracy", caption, columns, rows)


def _against_plv(results: Json) -> Table:
    rows = [
        [NAMES[name], *map(in_percent, (test["difference"], *test["interval"])), test["p_holm"]]
        for name, test in results["against_plv"].items()
    ]
    columns = ["Features", "Less PLV (points)", *_BOUNDS, "p (Holm)"]
    return Table("against-plv", "Each set against PLV, within participants.", columns, rows)


def _by_person(results: Json) -> list[Table]:
    rows = []
    for who, own in results["participants"].items():
        shares = own["tests"]["plv"]["significance_bound"], *own["validated_accuracy"].values()
        rows.append([who, sum(own["trials"]), *map(in_percent, shares)])
    columns = ["Participant", "Trials", "Significance bound", *map(NAMES.get, results["accuracy"])]
    caption = (
        "Each participant's validated accuracy (%). Chance is 50 %, and guessing exceeds the "
        "significance bound about 1 time in 20."
    )
    tables = [Table("participants", caption, list(map(str, columns)), rows)]
    if results["by_arm"]:
        rows = [
            [arm, each["participants"], NAMES[name], *map(in_percent, interval)]
            for arm, each in results["by_arm"].items()
            for name, interval in each["validated_accuracy"].items()
        ]
        headings = ["Arm", "Participants", "Features", "Accuracy (%)", *_BOUNDS]
        tables.append(Table("arms", "Mean accuracy in each arm, untested.", headings, rows))
    return tables
