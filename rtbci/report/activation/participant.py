"""The page of `rtbci analyse activation` for one participant."""

from rtbci.analysis.activation.measures import describe, percent_drop
from rtbci.messages import Json
from rtbci.report.activation import words
from rtbci.report.activation.figures import dot_chart, maps_chart
from rtbci.report.page import Page, Part, Section, Table
from rtbci.wording import counted, p_text, show

ALL = "All runs"


def participant_page(results: Json) -> Page:
    tasks = results["tasks"]
    who = f"Participant {results['participant']}, " if results.get("participant") else ""
    return Page(
        "Activation",
        f"{who}{counted(len(results['run_names']), 'run')}",
        [text for name, task in tasks.items() for text in _findings(name, task)],
        [
            *(_section(number, *each) for number, each in enumerate(tasks.items(), 1)),
            Section("Methods", words.methods(results), is_folded=True),
        ],
    )


def _findings(name: str, task: Json) -> list[str]:
    texts = []
    if fit := task["csp"]:
        erd, p = task["measures"]["erd"], p_text(fit["p_holm"])
        if not fit["is_significant"]:
            verdict = "the rhythm was not shown to change beyond chance"
        elif fit["direction"] == "drop":
            verdict = f"the rhythm's power fell by {percent_drop(erd['mean']):.0f} %"
        else:
            verdict = "the rhythm's strongest change was a rise (ERS), which counts as positive"
        texts.append(
            f"In '{name}', {verdict}: ERD through CSP was {words.amount('erd', erd)} on "
            f"{erd['n']} held-out blocks, corrected {p} by permutation."
        )
    for key, each in task["measures"].items():
        if key != "erd" and not describe(key).is_in_sample:
            is_open = not each["test"]["is_significant"]
            texts.append(
                f"In '{name}', {describe(key).title} was {words.amount(key, each)} over "
                f"{counted(each['n'], 'block')}{', which may be chance' * is_open}."
                + words.against_shifted(key, each)
            )
    if peak := task["peak"]:
        place = ", ".join(show(float(round(mm))) for mm in peak["ras_mm"])
        doubt = " Noise alone can give a peak this high." * peak["is_weak"]
        texts.append(
            f"In '{name}', the BOLD peak is at ({place}) mm RAS, t = {show(peak['t'])}.{doubt}"
        )
    return texts


def _section(number: int, name: str, task: Json) -> Section:
    runs = {f"{run['order']}. {run['name']}": run for run in task["runs"]}
    if len(runs) > 1:
        runs = {ALL: task} | runs
    by_measure = {
        key: {label: run["measures"][key] for label, run in runs.items() if key in run["measures"]}
        for key in task["measures"]
    }
    parts: list[Part] = []
    if panels := {key: own for key, own in by_measure.items() if not describe(key).is_in_sample}:
        caption = (
            "Means with 95 % intervals in blue, and blocks in grey. Intervals are not corrected "
            "for their number. Those of cross-validated measures are widened, as their folds "
            "share blocks."
        )
        parts.append(dot_chart(f"measures-{number}-{name}", caption, panels))
    maps = {label: run["maps"] for label, run in runs.items()}
    parts += maps_chart(f"maps-{number}-{name}", name, maps)
    rows = [
        (words.heading(key), label, each["n"], *words.interval_cells(each))
        for key, own in by_measure.items()
        for label, each in own.items()
    ]
    columns = ("Measure", "Run", "Blocks", *words.INTERVAL_COLUMNS)
    caption = f"By run, in the order recorded. {words.IN_SAMPLE * (len(panels) < len(by_measure))}"
    return Section(
        f"Task '{name}'", [*parts, Table(f"runs-{number}-{name}", caption, columns, rows)]
    )
