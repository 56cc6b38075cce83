"""The page of `rtbci train`: how well each decoder does on what it has not seen, and on what."""

import numpy as np

from rtbci.analysis.training.results import TrainedDecoder, TrainingResult
from rtbci.analysis.training.validation import PART, PERSON, RUN
from rtbci.messages import Json
from rtbci.report.page import Chart, Page, Part, Section, Table
from rtbci.report.sessions.brain import TITLE, tests_table, untested_findings
from rtbci.report.sessions.brain_charts import draw_maps
from rtbci.report.style import BLUE, GREY, VERMILION, new_figure
from rtbci.results.confounds.words import sentence_on
from rtbci.results.verdict import Verdict
from rtbci.wording import counted, joined, percent

MOST_NAMED = 40  # folds, beyond which their names would overlap

_EXPECT = {
    PERSON: "That is the mean to expect of new people, before any update.",
    RUN: "All recordings count as one person's, so this says nothing about other people.",
    PART: "There is one run, so expect less on another day.",
}


def make_page(result: TrainingResult) -> Page:
    sections = [
        Section(f"Decoder “{name}”", _decoder_parts(name, each))
        for name, each in result.decoders.items()
    ]
    tests: list[Part] = [
        "These tests ask whether the recordings hold something else that tells the classes apart. "
        "A decoder's own section shows whether it follows that.",
        [sentence_on(each, result.runs) for each in result.explanations],
    ]
    if any(each.comparisons for each in result.explanations):
        tests.append(tests_table(result.explanations, result.runs))
    remarks = Section("About the recordings", [list(result.remarks)] if result.remarks else [])
    return Page(
        f"Decoders of {result.protocol}",
        f"Trained on {counted(len(result.runs), 'recording')}",
        findings(result),
        [*sections, Section(TITLE, tests), remarks],
        Verdict(warnings=tuple(result.warnings)),
    )


def findings(result: TrainingResult) -> list[str]:
    scores = [_finding(name, each) for name, each in result.decoders.items()]
    return [*scores, *untested_findings(result.explanations)]


def _finding(name: str, decoder: TrainedDecoder) -> str:
    score, people = decoder.validation.as_json(), len(decoder.people)
    trials = joined(f"{count:,} of {each}" for each, count in decoder.counts.items())
    whose = f"{people} people" if people > 1 else "one person"
    trained = f"'{name}' has learnt from trials of {whose}: {trials}."
    if score["obstacle"]:
        return f"{trained} It could not be judged: {score['obstacle']}. Give more recordings."
    low, high = score["interval"]
    verdict = (
        f"It beats guessing. {_EXPECT[score['left_out']]}"
        if score["above_chance"]
        else "It cannot be told from guessing, so do not rely on its feedback."
    )
    return (
        f"{trained} Leaving one {score['left_out']} out at a time, it decodes "
        f"{percent(score['accuracy'])} rightly (95 % interval {percent(low)} to {percent(high)}), "
        f"where guessing can reach {percent(score['bound'])}. {verdict}"
    )


def _decoder_parts(name: str, decoder: TrainedDecoder) -> list[Part]:
    score = decoder.validation.as_json()
    accuracy = _accuracy_chart(name, score) if score["folds"] else None
    tables = _following_table(name, decoder), _recordings_table(name, decoder)
    exhibits = [accuracy, _patterns_chart(name, decoder), *tables]
    return [each for each in exhibits if each]


def _accuracy_chart(name: str, score: Json) -> Chart:
    columns = ("name", "trials", "accuracy", "bound")
    rows = [[fold[key] for key in columns] for fold in score["folds"]]
    names, _, accuracies, bounds = zip(*rows, strict=True)
    places = np.arange(len(rows))
    figure, ((axes,),) = new_figure(height=3.0)
    axes.plot(places, 100 * np.array(accuracies), "o", color=BLUE, label="accuracy", clip_on=False)
    axes.hlines(100 * np.array(bounds), places - 0.35, places + 0.35, VERMILION, label="bound")
    axes.axhline(100 * score["accuracy"], color=GREY, linestyle=":", label="all together")
    axes.set(ylim=(0, 102), ylabel="Accuracy (%)", xlabel=f"The {score['left_out']} left out")
    axes.set_xticks([])
    if len(rows) <= MOST_NAMED:
        axes.set_xticks(places, [each[-24:] for each in names], rotation=30, ha="right")
    figure.legend(loc="outside right upper")
    caption = (
        f"Accuracy on each {score['left_out']}, of a decoder that was trained on the others. "
        "Guessing passes a red line, the significance bound, in at most 5 % of cases."
    )
    return Chart(f"accuracy-{name}", caption, figure, columns, rows)


def _patterns_chart(name: str, decoder: TrainedDecoder) -> Chart | None:
    if not (drawn := draw_maps(decoder.patterns, decoder.channels, "Correlation", 0.3)):
        return None
    caption = (
        "The decoder's patterns: how its output for the named class goes with each channel's "
        "power, over the trials that it has learnt. Red is more power at a higher output. A "
        "decoder of imagery would follow the hand areas, and little above 35 Hz."
    )
    columns = ("class", "band", "channel", "correlation")
    return Chart(f"patterns-{name}", caption, drawn[0], columns, drawn[1])


def _following_table(name: str, decoder: TrainedDecoder) -> Table | None:
    rows = decoder.following
    caption = (
        "How the decoder's output goes with other measures, each left minus right, among trials "
        "of one class. A decoder that rests on one of them would follow it by more than the "
        "significance bound."
    )
    columns = ("output for", "measure", "correlation", "significance bound")
    return Table(f"following-{name}", caption, columns, rows) if rows else None


def _recordings_table(name: str, decoder: TrainedDecoder) -> Table:
    rows = [
        [
            *(each.person or None, each.name, each.rate),
            *np.bincount(each.trials.labels, minlength=len(decoder.classes)).tolist(),
            each.trials.spoilt,
        ]
        for each in decoder.recordings
    ]
    return Table(
        f"recordings-{name}",
        "Each recording's usable epochs by class, and those spoilt by gaps, artefacts or faulty "
        "electrodes.",
        ("person", "recording", "rate (Hz)", *decoder.classes, "spoilt"),
        rows,
        is_shown=len(rows) <= 16,
    )
