"""What a session's clients are told about its signals and its finished runs."""

import json
from contextlib import suppress
from pathlib import Path

from msgspec import Struct

from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.recording.run import Run
from rtbci.results.advice import advice_on
from rtbci.results.digest import digest

EARLIER_RUNS_SHOWN = 60

Columns = dict[str, str]


class Result(Struct, frozen=True, tag=True):
    """A recorded run, as it ends or from an earlier session."""

    summary: Json  # as in summary.json
    case: str  # of the advice; empty without one
    advice: str
    digest: str = ""  # the lines for the terminal
    folder: str = ""


def describe_columns(protocol: Protocol) -> Columns:
    return {c: protocol.signals[s].quantity for c, s in protocol.columns().items()}


def result_of(run: Run) -> Result:
    return _result(run.summary, digest(run), str(run.folder))


def _result(summary: Json, text: str = "", folder: str = "") -> Result:
    advice = advice_on(summary)
    return Result(
        summary, advice.case if advice else "", advice.text if advice else "", text, folder
    )


def earlier_results(participant_folder: Path) -> tuple[Result, ...]:
    results = []
    for path in participant_folder.glob("ses-*/*/summary.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):  # a trend can do without one
            summary = json.loads(path.read_bytes())
            if summary["complete"]:
                results.append((str(summary["run"]["started"]), _result(summary)))
    results.sort(key=lambda pair: pair[0])
    return tuple(result for _, result in results[-EARLIER_RUNS_SHOWN:])
