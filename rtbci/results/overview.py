"""What a session's clients are told about its signals and its finished runs."""

import json
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from rtbci.errors import RtbciError
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run
from rtbci.results.advice import advice_on
from rtbci.results.digest import digest, results_of
from rtbci.signals.columns import Column
from rtbci.signals.results import Score
from rtbci.signals.summary import RunResults, read_run_results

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
    scores: dict[str, list[Score]]  # by signal
    case: str  # of the advice; empty without one
    advice: str
    digest: str = ""  # the lines for the terminal
    folder: str = ""


def describe_columns(protocol: Protocol) -> Columns:
    """Return the title, unit and limits of each column of signals.tsv."""
    owners, drivers = protocol.columns(), protocol.driver_columns()
    return {
        name: SessionColumn(about, owners[name], name in drivers)
        for name, about in protocol.described_columns().items()
    }


def result_of(run: Run) -> Result:
    """Sum up a run that has just been recorded."""
    return _result(run.summary, results_of(run), digest(run), str(run.folder))


def _result(summary: Json, results: RunResults, text: str = "", folder: str = "") -> Result:
    advice = advice_on(results)
    scores = {name: each.scores for name, each in results.items() if each.scores}
    case, advised = (advice.case, advice.text) if advice else ("", "")
    return Result(summary, scores, case, advised, text, folder)


def earlier_results(
    participant_folder: Path, present: Protocol | None = None
) -> tuple[Result, ...]:
    """Return the participant's latest complete runs, the oldest first.

    A summary is read by the kinds of its run's protocol, which the journal holds. Where the
    journal has been archived, the `present` protocol's signals of the same names read it.
    """
    found = []
    for path in participant_folder.glob("ses-*/*/summary.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):  # a trend can do without one
            summary = json.loads(path.read_bytes())
            if summary["complete"]:
                found.append((str(summary["run"]["started"]), path.parent, summary))
    found.sort(key=lambda each: each[:2])
    results = []
    for _, folder, summary in found[-EARLIER_RUNS_SHOWN:]:
        protocol = present
        with suppress(RtbciError, OSError):
            protocol = JournalReader(folder).protocol
        signals = protocol.signals if protocol else {}
        results.append(_result(summary, read_run_results(signals, summary)))
    return tuple(results)
