"""The section "Channel by channel": PageRank beside Gini importance, and the top one's power."""

import numpy as np

from rtbci.errors import listing
from rtbci.messages import Json
from rtbci.report.connectivity.words import beats_guessing, is_group
from rtbci.report.page import Chart, Part, Table
from rtbci.report.style import BLUE, GREY, PALE, VERMILION, new_figure
from rtbci.wording import band_text, brief, counted, interval_text, p_text

MOST_NAMED = 70  # channels along an axis
_TITLES = {"pagerank": "PageRank in the PLV network", "power": "Relative power"}
_SCALES = {"pagerank": (100, "%"), "power": (1, "dB")}


def findings(results: Json) -> list[str]:
    if not results["channels"]:
        return []
    first, second = results["options"]["classes"]
    places = {name: _differing(results, name) for name in _TITLES}
    allowing = f"Allowing for {counted(len(results['channels']), 'channel')}"
    if not any(places.values()):
        return [
            f"{allowing}, none was shown to differ between {first} and {second} in power or in "
            "PageRank."
        ]
    power, pagerank = (
        f"differed at {listing(own)}" if own else "was not shown to differ at any"
        for own in (places["power"], places["pagerank"])
    )
    return [f"{allowing}, power {power}, and PageRank {pagerank}."]


def parts(results: Json) -> list[Part]:
    if not results["channels"]:
        return []
    return [
        _overlap_text(results),
        _overlap_chart(results),
        _power_text(results),
        _power_chart(results),
        _table(results),
    ]


def _differing(results: Json, name: str) -> list[str]:
    tests = zip(results["channels"], results["by_channel"][name], strict=True)
    return [channel for channel, test in tests if test["is_significant"]]


def _overlap_text(results: Json) -> str:
    if not (found := results["overlap"]):
        return "Importance and PageRank cannot be ranked: too few channels differ in them."
    shared = found["shared"]
    return (
        f"Of the {counted(found['leading'], 'channel')} of most importance to log variance, "
        f"{len(shared)}{f' ({listing(shared)})' if shared else ''} also lead in how far PageRank "
        f"differs. Unrelated rankings would share {found['shared_if_unrelated']:.1f}. Over all "
        f"channels, Spearman's ρ is {brief(found['spearman'])}. This is not tested: neighbouring "
        "channels are alike, and a chance difference between the classes can raise both figures."
    )


def _overlap_chart(results: Json) -> Chart:
    first, second = results["options"]["classes"]
    importance = 100 * np.array(results["importance"]["nodes"]["logvar"])
    order = np.argsort(-importance, kind="stable")
    names = [results["channels"][row] for row in order]
    tests = [results["by_channel"]["pagerank"][row] for row in order]
    changes = [100 * test["difference"] for test in tests]
    figure, ((above,), (below,)) = new_figure(2, 1, height=4, sharex=True)
    places = np.arange(len(names))
    above.bar(places, importance[order], color=BLUE)
    below.bar(places, changes, color=[VERMILION if t["is_significant"] else GREY for t in tests])
    below.axhline(0, color="black", linewidth=0.8)
    above.set(ylabel="Gini importance (%)", xlim=(-1, len(names)))
    below.set_ylabel("PageRank difference\n(points)")
    step = 1 + len(names) // MOST_NAMED
    below.set_xticks(places[::step], names[::step], rotation=90, size=7)
    caption = (
        "Channels in order of their importance to log variance, and their PageRank in the PLV "
        f"network in {second} less in {first} (the paper's figure 1A). A red bar differs after "
        "correction."
    )
    columns = ["Channel", "Importance (%)", "PageRank difference (points)", "p (Holm)"]
    corrected = [test["p_holm"] for test in tests]
    rows = list(zip(names, importance[order].tolist(), changes, corrected, strict=True))
    return Chart("overlap", caption, figure, columns, rows)


def _power_text(results: Json) -> str:
    first, second = results["options"]["classes"]
    channel = results["top_channel"]
    test = results["by_channel"]["power"][results["channels"].index(channel)]
    text = f"The classifier on log variance relied most on {channel}."
    if not (beats_guessing(results, "logvar") or test["is_significant"]):
        text += " It was not shown to beat guessing, so that may be noise."
    if test["p"] is None:
        return f"{text} Power there does not vary, and is not tested."
    low, high = test["interval"]
    return (
        f"{text} Power there in {second} less in {first} was "
        f"{interval_text(test['difference'], low, high, unit=' dB')}, which "
        f"{'is more than' if test['is_significant'] else 'may be'} chance ({p_text(test['p_holm'])}"
        ", corrected for all channels). The channel was picked for its difference, so the "
        "true one is probably smaller."
    )


def _power_chart(results: Json) -> Chart:
    classes, channel = results["options"]["classes"], results["top_channel"]
    if is_group(results):
        unit = "participant"
        rows = [
            (who, name, mean)
            for who, own in results["participants"].items()
            for name, mean in zip(
                classes,
                own["by_channel"]["power"][own["channels"].index(channel)]["means"],
                strict=True,
            )
        ]
    else:
        unit, trials = "trial", results["by_trial"]
        numbers = range(1, len(trials["class"]) + 1)
        rows = list(zip(numbers, trials["class"], trials["top_channel_power"], strict=True))
    values = [[value for _, own, value in rows if own == name] for name in classes]
    figure, ((axes,),) = new_figure(height=2.8, width=4.5)
    if is_group(results):
        axes.plot([0, 1], values, color=PALE, zorder=0)
    for place, own in enumerate(values):
        spread = np.linspace(-0.1, 0.1, len(own)) * (not is_group(results))
        axes.plot(place + spread, own, ".", color=GREY)
        axes.hlines(np.mean(own), place - 0.2, place + 0.2, color=BLUE, linewidth=2)
    axes.set(xlim=(-0.5, 1.5), ylabel=f"Relative power at {channel} (dB)")
    axes.set_xticks([0, 1], classes)
    caption = (
        f"Power at {band_text(results['options']['band'])} against the mean of all channels (the "
        f"paper's figure 1C). A dot is a {unit}, and blue is the mean."
    )
    return Chart("top-channel", caption, figure, [unit.capitalize(), "Class", "Power (dB)"], rows)


def _table(results: Json) -> Table:
    rows = []
    for name, (scale, unit) in _SCALES.items():
        for channel, test in zip(results["channels"], results["by_channel"][name], strict=True):
            amounts = (*test["means"], test["difference"], *test["interval"])
            scaled = [None if each is None else scale * each for each in amounts]
            rows.append([f"{_TITLES[name]} ({unit})", channel, *scaled, test["p"], test["p_holm"]])
    means = [f"In {name}" for name in results["options"]["classes"]]
    columns = ["Measure", "Channel", *means, "Difference", "95 % from", "to", "p", "p (Holm)"]
    return Table("channels", "Every channel's tests.", columns, rows, is_shown=False)
