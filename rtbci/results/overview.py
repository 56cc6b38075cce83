"""What a session's clients are told about its signals and its finished runs."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from rtbci.errors import RtbciError
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.recording.order import runs_in_order
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run, read_run
from rtbci.results.advice import advice_on
from rtbci.results.curves import OUTCOMES, STAIRCASE
from rtbci.results.digest import digest, signal_lines, verdict_lines
from rtbci.results.evidence import Decided, undecided
from rtbci.results.hits import HIT_RATE
from rtbci.results.judging import Judgement, judge
from rtbci.results.runs import judged_run
from rtbci.results.staircases import measure_of
from rtbci.signals.columns import Column
from rtbci.signals.results import Score
from rtbci.signals.summary import RunResults, read_run_results
from rtbci.wording import joined

EARLIER_RUNS_SHOWN = 60


class SessionColumn(Struct, frozen=True):
    """A column as its kind describes it, and its place in the protocol."""

    about: Column
    signal: str
    is_fed_back: bool


Columns = dict[str, SessionColumn]  # by name, in the order of signals.tsv


class Result(Struct, frozen=True, tag=True):
    """A recorded run, as it ends or from an earlier session."""

    summary: Json  # as in summary.json
    scores: dict[str, list[Decided]]  # by signal
    case: str = ""  # of the advice; empty without one
    advice: str = ""
    digest: str = ""  # the lines for the terminal
    folder: str = ""
    warnings: tuple[str, ...] = ()  # these three are the terminal's own lines
    numbers: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()
    usable: float | None = None  # the share of its EEG, which only the live session counts


def describe_columns(protocol: Protocol) -> Columns:
    """Return the title, unit and limits of each column of signals.tsv."""
    owners, drivers = protocol.columns(), protocol.driver_columns()
    return {
        name: SessionColumn(about, owners[name], name in drivers)
        for name, about in protocol.described_columns().items()
    }


def result_of(run: Run) -> Result:
    """Sum up a run that has just been recorded."""
    judgement = judge([judged_run(run)])
    advice, results = advice_on(judgement), judgement.runs[0].results
    return Result(
        run.summary,
        _scores(results, judgement.evidence.decision_on) | _rule_scores(judgement),
        advice.case if advice else "",
        advice.text if advice else "",
        digest(run, judgement),
        str(run.folder),
        tuple(caveat.text for caveat in judgement.verdict.leading_warnings),
        tuple(signal_lines(judgement)),
        tuple(verdict_lines(judgement)),
    )


def _scores(results: RunResults, decide: Callable[[Score], Decided]) -> dict[str, list[Decided]]:
    return {name: list(map(decide, each.scores)) for name, each in results.items() if each.scores}


def _rule_scores(judgement: Judgement) -> dict[str, list[Decided]]:
    found, (judged,) = judgement.evidence.hits, judgement.runs
    hits = [
        Decided(
            Score(HIT_RATE, each.rate, group=joined(each.phases) if len(found) > 1 else ""),
            *(each.is_clear, each.p_value, each.chance, each.bound),
        )
        for each in found
    ]
    return ({OUTCOMES: hits} if hits else {}) | _staircases(judged.protocol, judged.run.summary)


def _staircases(protocol: Protocol, summary: Json) -> dict[str, list[Decided]]:
    """A blinded run's summary has neither outcomes nor staircases."""
    after = summary.get("parameters_after", {}) if summary.get("outcomes") else {}
    scores = [
        undecided(Score(measure_of(protocol, name), value))
        for name, each in protocol.parameters.items()
        if each.staircase and isinstance(value := after.get(name), float)
    ]
    return {STAIRCASE: scores} if scores else {}


def earlier_results(
    participant_folder: Path, present: Protocol | None = None
) -> tuple[Result, ...]:
    """Return the participant's latest complete runs, the oldest first.

    A summary is read by the kinds of its run's protocol, which the journal holds. Where the
    journal has been archived, the `present` protocol's signals of the same names read it.
    """
    found = []
    for folder in runs_in_order(participant_folder):
        with suppress(OSError, ValueError, LookupError, TypeError):  # a trend can do without one
            summary = json.loads((folder / "summary.json").read_bytes())
            if summary["complete"]:
                found.append((folder, summary))
    results = []
    for folder, summary in found[-EARLIER_RUNS_SHOWN:]:
        protocol = present
        with suppress(RtbciError, OSError):
            protocol = JournalReader(folder).protocol
        signals = protocol.signals if protocol else {}
        scores = _scores(read_run_results(signals, summary), undecided)
        results.append(
            Result(summary, scores | (_staircases(protocol, summary) if protocol else {}))
        )
    if found:  # only the newest is shown with its verdict, and that takes its whole journal
        with suppress(RtbciError, OSError):
            results[-1] = result_of(read_run(found[-1][0]))
    return tuple(results)
