"""The section "Accuracy": how well each set of features tells the classes apart."""

import numpy as np

from rtbci.messages import Json
from rtbci.report.connectivity.words import (
    NAMES,
    beats_guessing,
    in_percent,
    is_group,
    with_interval,
)
from rtbci.report.page import Chart, Part, Table
from rtbci.report.style import BLUE, GREY, VERMILION, new_figure

_BOUNDS = ("95 % from", "to")


def findings(results: Json) -> list[str]:
    def figure(name: str) -> str:
        return with_interval(results["accuracy"][name], results["tests"][name]["interval"])

    first, second = results["options"]["classes"]
    verdict = "told" if beats_guessing(results, "plv") else "was not shown to tell"
    lines = [
        f"Phase locking (PLV) {verdict} {first} from {second}: its accuracy was {figure('plv')}, "
        f"where guessing the larger class gets {100 * results['guessing']:.0f} %."
    ]
    ranked = sorted(results["accuracy"], key=lambda name: -results["accuracy"][name])
    above = [f"{NAMES[name]}, {figure(name)}" for name in ranked if beats_guessing(results, name)]
    tries = f"{len(ranked)} tries"
    if above:
        lines.append(f"Better than guessing, allowing for {tries}: {'; '.join(above)}.")
    else:
        lines.append(
            f"Allowing for {tries}, no set of features was shown to beat guessing. "
            f"The highest was {NAMES[ranked[0]]}, {figure(ranked[0])}."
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


def _chart(results: Json) -> Chart:
    figure, ((axes,),) = new_figure(height=3.2)
    names = list(results["accuracy"])
    if is_group(results):
        each, mean = "participant", "Mean"
        points = {who: p["accuracy"] for who, p in results["participants"].items()}
    else:
        each, mean = "fold", "All trials"
        folds = zip(*(results["tests"][name]["by_fold"] for name in names), strict=True)
        points = {str(n): dict(zip(names, f, strict=True)) for n, f in enumerate(folds, 1)}
    places = np.arange(len(names))
    values = 100 * np.array([[point[name] for name in names] for point in points.values()])
    beside = places + np.linspace(0.1, 0.3, len(points))[:, None]
    axes.plot(beside.ravel(), values.ravel(), ".", color=GREY, clip_on=False, label=f"One {each}")
    means = 100 * np.array([results["accuracy"][name] for name in names])
    bounds = 100 * np.array([results["tests"][name]["interval"] for name in names]).T
    label = f"{mean}, with 95 % interval"
    axes.errorbar(
        places, means, abs(bounds - means), fmt="o", color=BLUE, clip_on=False, label=label
    )
    axes.axhline(100 * results["guessing"], color="black", linewidth=0.8, label="Guessing")
    if not is_group(results):
        label = "Guessing exceeds this 1 time in 20"
        axes.axhline(100 * results["chance_threshold"], color=VERMILION, ls="--", label=label)
    axes.set(ylim=(0, 100), ylabel="Accuracy on held-out trials (%)")
    axes.set_xticks(places, [NAMES[name].replace("+ ", "+\n") for name in names])
    figure.legend(loc="outside upper center", ncols=4)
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
            *map(in_percent, (results["accuracy"][name], *test["interval"])),
            test["p_holm"],
            test["is_significant"],
        ]
        for name, test in results["tests"].items()
    ]
    columns = ["Features", "Accuracy (%)", *_BOUNDS, "p (Holm)", "Beats guessing"]
    return Table("accuracy", "Accuracy, tested against guessing.", columns, rows)


def _against_plv(results: Json) -> Table:
    rows = [
        [NAMES[name], *map(in_percent, (test["difference"], *test["interval"])), test["p_holm"]]
        for name, test in results["against_plv"].items()
    ]
    columns = ["Features", "Less PLV (points)", *_BOUNDS, "p (Holm)"]
    return Table("against-plv", "Each set against PLV, within participants.", columns, rows)


def _by_person(results: Json) -> list[Table]:
    rows = [
        [who, sum(p["trials"]), *map(in_percent, (p["chance_threshold"], *p["accuracy"].values()))]
        for who, p in results["participants"].items()
    ]
    columns = ["Participant", "Trials", "Chance limit", *map(NAMES.get, results["accuracy"])]
    caption = "Each participant's accuracy (%). Guessing exceeds the chance limit 1 time in 20."
    tables = [Table("participants", caption, list(map(str, columns)), rows)]
    if results["by_arm"]:
        rows = [
            [arm, each["participants"], NAMES[name], *map(in_percent, interval)]
            for arm, each in results["by_arm"].items()
            for name, interval in each["accuracy"].items()
        ]
        headings = ["Arm", "Participants", "Features", "Accuracy (%)", *_BOUNDS]
        tables.append(Table("arms", "Mean accuracy in each arm, untested.", headings, rows))
    return tables
