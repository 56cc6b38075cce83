"""The page of `rtbci design`."""

import numpy as np

from rtbci.messages import Json
from rtbci.montage.design import NEARLY
from rtbci.montage.positions import standard_name
from rtbci.report.page import Chart, Page, Part, Section, Table
from rtbci.report.scalp import draw_outline, flat_positions
from rtbci.report.style import BLUE, GREY, PALE, VERMILION, new_figure
from rtbci.wording import counted, joined, percent

_METHOD = [
    "Two positions look alike when a dipole at one, however it points, can be fitted at the other "
    "with little left over. This is the subspace distance of Ranta 2019 with its cut at 0.316, "
    "but with a free reference, and with what is left over taken as a share of the field on the "
    "whole cap. Leaving an electrode out can then never help.",
    "Blur is the diameter of a ball with the volume of all look-alikes of the average target "
    "position, wherever in the brain they lie. It compares montages from one cap on one head. It "
    "is not a localisation error, which also depends on noise and on errors of the head model.",
    "Clusters are the paper's measure. They ignore how strong a field is, so a sparse montage can "
    "have more than a cap that contains it. The design does not try to raise their number.",
    "The search adds the best site at each step and, at the size asked for, moves electrodes "
    "one at a time to better sites. It need not find the best montage of all.",
]


def make_page(results: Json) -> Page:
    sections = [
        Section("The montage", _montage(results)),
        Section("How many electrodes", [_curve(results)]),
        Section("Against other montages", [_comparison(results)]),
        Section("Method", [_METHOD]),
        Section("About the cap", results["notes"]),
    ]
    subtitle = (
        f"Target: {results['target']} ({counted(results['target_positions'], 'position')}). "
        f"Cap: “{results['sites']}” ({counted(results['curve'][-1]['electrodes'], 'site')}). "
        f"Head: {results['head']}."
    )
    title = f"A montage of {results['electrodes']} electrodes"
    return Page(title, subtitle, _findings(results), sections)


def _findings(results: Json) -> list[str]:
    designed, *others = results["comparison"]
    blurs = joined(f"{each['blur_mm']:.1f} mm for the {each['name']}" for each in others)
    counts = joined(f"{each['target_clusters']} for the {each['name']}" for each in others)
    enough, sites = results["enough_electrodes"], others[-1]["electrodes"]
    return [
        f"Use {joined(designed['labels'])}.",
        "The sources that this montage cannot tell from a point of the target would fill a ball "
        f"{designed['blur_mm']:.1f} mm wide (the blur), against {blurs}. Less is better.",
        f"By the measure of Ranta 2019 the target falls into "
        f"{counted(designed['target_clusters'], 'cluster')}, against {counts}. More is better, but "
        "this count can flatter a sparse montage.",
        f"More than about {enough} electrodes add little: the blur is then within "
        f"{percent(NEARLY)} of that with all {sites} sites."
        if enough < sites
        else f"No smaller montage tried comes within {percent(NEARLY)} of the whole cap's blur.",
    ]


def _montage(results: Json) -> list[Part]:
    sites = results["curve"][-1]["labels"]
    use = "The labels are in montage.txt, and as a protocol's channels in channels.yaml."
    if not all(standard_name(label) for label in sites):
        return ["The cap is not drawn, because some of its sites have no standard name.", use]
    roles = dict.fromkeys(sites, "unused") | dict.fromkeys(results["labels"], "chosen")
    roles |= dict.fromkeys(results["keep"], "kept")
    places = flat_positions(sites)
    figure, ((axes,),) = new_figure(height=5.2, width=6.5)
    draw_outline(axes)
    styles = {"chosen": (BLUE, "o", 70), "kept": (VERMILION, "s", 70), "unused": (PALE, "o", 25)}
    for role, (colour, marker, size) in styles.items():
        if (shown := np.array([roles[label] == role for label in sites])).any():
            axes.scatter(*places[shown].T, s=size, c=colour, marker=marker, label=role, zorder=3)
    for label, place in zip(sites, places, strict=True):
        if roles[label] != "unused":
            axes.annotate(label, place, (0, 6), textcoords="offset points", ha="center", size=8)
    figure.legend(loc="outside right center")
    caption = "The cap from above, with the nose up."
    return [Chart("scalp", caption, figure, ("site", "use"), list(roles.items())), use]


def _curve(results: Json) -> Chart:
    rows = [(e["electrodes"], e["blur_mm"], " ".join(e["labels"])) for e in results["curve"]]
    counts, blurs, _ = zip(*rows, strict=True)
    figure, ((axes,),) = new_figure(height=3.4)
    near = f"within {percent(NEARLY)} of the whole cap"
    axes.axhspan(blurs[-1], (1 + NEARLY) * blurs[-1], color=PALE, label=near)
    axes.plot(counts, blurs, "o-", color=BLUE, markersize=4, label="best found")
    axes.plot(results["electrodes"], results["blur_mm"], "D", color=VERMILION, label="this montage")
    for other in results["comparison"][1:-1]:
        axes.plot(other["electrodes"], other["blur_mm"], "s", color=GREY, label=other["name"])
    axes.set(xlabel="Electrodes", ylabel="Blur (mm)", ylim=(0, None))
    axes.locator_params("x", integer=True)
    axes.legend()
    caption = (
        "Blur against the number of electrodes. The other sizes had a shorter search, so a design "
        "for one of them may do a little better."
    )
    return Chart("electrodes", caption, figure, ("electrodes", "blur (mm)", "labels"), rows)


def _comparison(results: Json) -> Table:
    keys = ("name", "electrodes", "blur_mm", "target_clusters", "clusters")
    columns = ("montage", "electrodes", "blur (mm)", "clusters in the target", "in the brain")
    rows = [[each[key] for key in keys] for each in results["comparison"]]
    return Table("comparison", "Both measures, on the same head and target.", columns, rows)
