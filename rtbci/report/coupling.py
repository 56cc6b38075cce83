"""The page of `rtbci analyse coupling`."""

from rtbci.analysis.activation.bold import HIGH_PASS_SECONDS
from rtbci.analysis.coupling import DRAWS
from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.messages import Json
from rtbci.report.page import Chart, Page, Section, Table
from rtbci.report.style import BLUE, GREY, PALE, new_figure
from rtbci.wording import band_text, brief, counted, p_text

_CAUTION = (
    "Coupling is no proof of a common neural source. A head movement, a breath or a lapse of "
    "attention reaches both signals, and so does feedback from one of them."
)


def make_page(results: Json) -> Page:
    is_group, pairs = "participants" in results, results["pairs"]
    band = band_text(results["options"]["band"])
    keys = ("r", "low", "high", "p") if is_group else ("r_with_task", "r", "p")
    titles = ("mean r", "95 % from", "to") if is_group else ("r with the task", "r beyond it")
    rows = [(pair["eeg"], pair["roi"], *(pair[key] for key in keys)) for pair in pairs]
    caption = (
        "Only the correlation beyond the task is tested: what is left once the response to the "
        "task is removed from both signals. p is corrected for all these pairs."
    )
    table = Table("coupling", caption, ("EEG", "ROI", *titles, "p"), rows)
    if is_group:
        subtitle = counted(len(results["participants"]), "participant")
    else:
        volumes = sum(run["volumes"] for run in results["runs"])
        subtitle = f"{counted(len(results['runs']), 'run')}, {counted(volumes, 'volume')}"
    sections = [
        Section("Correlations", [_chart(results, is_group), table]),
        Section("Method", [_method(band, is_group), _CAUTION]),
    ]
    return Page("Coupling of EEG and BOLD", subtitle, _findings(pairs, band), sections)


def _findings(pairs: list[Json], band: str) -> list[str]:
    if not (tested := [pair for pair in pairs if pair["p"] is not None]):
        return ["Too few participants to test the coupling in the group: 3 are needed."]
    return [
        f"With the response to the task removed, {pair['roi']} "
        f"{'falls' if pair['r'] < 0 else 'rises'} when the {band} power at {pair['eeg']} rises (r "
        f"= {brief(pair['r'])}, {p_text(pair['p'])})."
        for pair in tested
        if pair["p"] < SIGNIFICANCE
    ] or [
        f"With the response to the task removed, no coupling of {band} power and BOLD was found. "
        "A weak one may still be there."
    ]


def _chart(results: Json, is_group: bool) -> Chart:
    pairs = results["pairs"]
    figure, ((axes,),) = new_figure(height=1.0 + 0.4 * len(pairs))
    rows = []
    for place, pair in enumerate(pairs):
        values = pair["values"] if is_group else [run["r"][place] for run in results["runs"]]
        axes.plot(values, [place] * len(values), "|", color=GREY, markersize=12)
        axes.plot(pair["r"], place, "o", color=BLUE)
        rows += [(pair["eeg"], pair["roi"], value) for value in values]
    caption = f"Dots are means, and strokes are {'participants' if is_group else 'runs'}."
    if not is_group:
        axes.axvspan(-results["chance"], results["chance"], color=PALE, zorder=0)
        caption += " Without coupling, all dots lie in the grey band 95 times in 100."
    axes.axvline(0, color=GREY, linewidth=0.6)
    axes.set_yticks(range(len(pairs)), [f"{pair['eeg']} with {pair['roi']}" for pair in pairs])
    axes.set(xlim=(-1, 1), ylim=(len(pairs) - 0.5, -0.5), xlabel="correlation beyond the task")
    return Chart("correlations", caption, figure, ("EEG", "ROI", "r"), rows)


def _method(band: str, is_group: bool) -> str:
    test = (
        "The participants' Fisher z entered a t-test, with any arms pooled and Holm's correction."
        if is_group
        else f"The null is the largest correlation of any pair in {DRAWS:,} draws, in which "
        "every run's EEG series is shifted circularly. That keeps its autocorrelation."
    )
    return (
        f"The log {band} power in each volume was convolved with the double-gamma response. Drift "
        f"slower than {HIGH_PASS_SECONDS:g} s, head motion where the run recorded it, and the mean "
        "response to each phase, of any shape, were removed from this and from each ROI, after "
        "AR(1) prewhitening. Their correlations were averaged over runs, weighted by volumes. "
        f"{test}"
    )
