"""Replays recordings with each value of a parameter, and writes the results side by side."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import msgspec

from rtbci.api.replay_setup import ReplayRequest, ReplaySetup, set_up_replay
from rtbci.api.replaying import play_replay
from rtbci.api.results_folder import results_header, saving_results, write_page_files
from rtbci.errors import InputError, RtbciError
from rtbci.formulas.amounts import read_amount
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.parameters import as_data
from rtbci.recording.folders import make_folder
from rtbci.report.comparison import make_page
from rtbci.results.comparison import CAUTIONS, Comparison, ValueResult, sum_up
from rtbci.results.runs import judged_run
from rtbci.units import NUMBER

MOST_VALUES = 12


def compare(request: ReplayRequest, name: str, values: Sequence[str], out: Path) -> Comparison:
    """Every value is checked against the recordings before anything is written."""
    values = _checked_values(request, name, values)
    _check_unused(out)
    requests = [replace(request, parameters={**request.parameters, name: v}) for v in values]
    _check_replays(requests, name)
    make_folder(out)
    results, entries = [], []
    remarks: list[str] = []
    for number, (value, each) in enumerate(zip(values, requests, strict=True), start=1):
        folder = _folder_name(number, value)
        setup = set_up_replay(each)  # again, so that only one copy of the recordings is in memory
        remarks += _remarks(setup, name)
        try:
            runs = play_replay(setup, out / folder, title=f"Value {number} of {len(values)}")
        except RtbciError as error:  # a decoder may fail to train with one value alone
            runs, result = [], ValueResult(value, folder, failure=str(error))
        else:
            result = sum_up(value, folder, [judged_run(run) for run in runs])
        for run, replayed in zip(runs, setup.inputs, strict=False):
            about = run.summary["run"]
            remarks += about["notes"]
            if about["ended_early"]:
                remarks.append(f"{replayed.recording.path} is incomplete: {about['ended_early']}.")
        results.append(result)
        entries.append(_as_json(result, [f"{folder}/{run.folder.name}" for run in runs]))
    recordings = [str(each.recording.path) for each in setup.inputs]
    remarks = list(dict.fromkeys(remarks))
    comparison = Comparison(request.protocol.name, name, recordings, results, remarks)
    content: Json = {
        **results_header("compare"),
        "protocol": comparison.protocol,
        "parameter": name,
        "recordings": recordings,
        "cautions": [*CAUTIONS, *remarks],
        "values": entries,
    }
    with saving_results(content, out):
        _, content["files"] = write_page_files(lambda: make_page(comparison), out)
    return comparison


def _checked_values(request: ReplayRequest, name: str, values: Sequence[str]) -> list[str]:
    protocol = request.protocol.with_values(request.parameters, "--set")
    if not protocol.parameters:
        raise InputError(
            f"--vary: protocol '{protocol.name}' has no parameters. Declare {name[:80]} under "
            f"`parameters`, and write ${name[:80]} where its value stands."
        )
    if name in request.parameters:
        raise InputError(f"--vary: {name} is given with --set too. Remove one.")
    if not 2 <= len(values) <= MOST_VALUES:
        raise InputError(
            f"--vary: give 2 to {MOST_VALUES} values with commas between them, not {len(values)}."
        )
    checked: dict[object, str] = {}
    for value in _with_unit(protocol, name, values):
        text = protocol.with_values({name: value}, "--vary").given[name]
        if (meaning := as_data(text)) in checked:
            raise InputError(
                f"--vary {name}: '{text[:40]}' repeats '{checked[meaning][:40]}'. Remove one."
            )
        checked[meaning] = text
    return list(checked.values())


def _with_unit(protocol: Protocol, name: str, values: Sequence[str]) -> Sequence[str]:
    """Read `8,10,12 Hz` as three frequencies."""
    parameter, (*others, last) = protocol.parameters.get(name), values
    unit = re.fullmatch(rf"{NUMBER}\s*([^\d\s.].*)", last)
    is_bare = all(re.fullmatch(NUMBER, value) for value in others)
    if parameter and parameter.dimension is not None and unit and is_bare and read_amount(last):
        return [*(f"{value} {unit[1]}" for value in others), last]
    return values


def _check_unused(out: Path) -> None:
    taken = [out / "results.json", out / "report.html", *out.glob("value-[0-9]*")]
    if used := next(filter(Path.exists, taken), None):
        raise InputError(f"{out} already holds {used.name}. Choose another --out folder.")


def _check_replays(requests: Sequence[ReplayRequest], name: str) -> None:
    """A fault is put down to a value only if another value does not have it."""
    faults = {}
    for request in requests:
        try:
            set_up_replay(request)
        except InputError as error:
            faults[request.parameters[name]] = str(error)
    for value, fault in faults.items():
        is_general = list(faults.values()) == [fault] * len(requests)
        raise InputError(fault if is_general else f"--vary {name}={value[:40]}: {fault}")


def _folder_name(number: int, value: str) -> str:
    """The number keeps values apart that differ only in what a path cannot hold."""
    plain = re.sub(r"[^\w.%+-]+", "_", value.replace(" ", ""))[:40].rstrip(".")
    return f"value-{number:02d}_{plain}"


def _remarks(setup: ReplaySetup, name: str) -> Iterator[str]:
    parameter = setup.protocol.parameters[name]
    if parameter.staircase or parameter.measure:
        cause = (
            "Its staircase moves it from there"
            if parameter.staircase
            else "The measured value then replaces it"
        )
        yield f"Each value is only where {name} starts. {cause}."
    if any(phase.is_open for each in setup.inputs for phase in each.run.phases):
        yield "Where a signal decides when a phase ends, that biases its mean in the phase."
    fixed = (each.run.phases for each in setup.inputs if each.schedule.is_fixed)
    if any(phase.is_open for phases in fixed for phase in phases):
        yield (
            "Phases keep their recorded lengths. A trial that ended early in the recording has no "
            "more time under a harder value, and then counts as a timeout."
        )


def _as_json(result: ValueResult, runs: list[str]) -> Json:
    verdict = result.verdict
    entry = {
        "value": result.value,
        "folder": result.folder,
        "runs": runs,
        "failure": result.failure or None,
        "modulated": verdict.modulated,
        "distinct": verdict.distinct,
        "improved": verdict.improved,
        "warnings": verdict.leading_warnings,
        "findings": [finding.text for finding in verdict.findings],
        "results": [{**row._asdict(), "number": number} for row, number in result.numbers.items()],
    }
    plain: Json = msgspec.json.decode(msgspec.json.encode(entry))
    return plain
