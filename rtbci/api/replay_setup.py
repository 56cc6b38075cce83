"""Reads and checks all that a replay needs, and writes nothing."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from rtbci.core.engine import Engine
from rtbci.errors import InputError, listing
from rtbci.files.hints import Hints
from rtbci.files.markers import parse_marker_map
from rtbci.models import Model
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan, pick_runs
from rtbci.recompute.data_sets import by_subject, doubts_about_pairing, pick_tasks
from rtbci.recompute.inputs import ReplayInput, load_inputs, with_recorded_values
from rtbci.recompute.sessions import RecordedRun, are_sessions, runs_of_sessions, values_at_start
from rtbci.recording.model_supply import starting_models
from rtbci.recording.parameter_supply import starting_parameters
from rtbci.rig import Rig

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]


@dataclass(frozen=True)
class ReplayRequest:
    """The arguments of `replay` that decide its results."""

    protocol: Protocol
    files: Paths
    hints: Hints
    markers: Mapping[str, str] | str | None = None
    inputs: Mapping[str, Paths] = field(default_factory=dict)
    runs: Sequence[str] | None = None
    rig: Rig | None = None
    models: Mapping[str, str | Path] = field(default_factory=dict)
    seed: int = 0
    parameters: Mapping[str, str] = field(default_factory=dict)
    subject: str | None = None  # whom to take from a BIDS data set with several


@dataclass(frozen=True)
class ReplaySetup:
    request: ReplayRequest
    protocol: Protocol  # with the values of the first run
    inputs: list[ReplayInput]
    models: dict[str, Model]
    recorded: list[RecordedRun]  # one for each input, if they came from sessions' folders

    def protocol_for(self, index: int, so_far: Protocol) -> Protocol:
        """Return the protocol for an input, given the one that the input before ended with."""
        if self.recorded and index:
            values = values_at_start(so_far, self.recorded[index], self.recorded[index - 1])
            for name, text in values.items():
                if name not in self.request.parameters:
                    with suppress(InputError):  # as for the first run, it is taken where it fits
                        so_far = so_far.with_values({name: text})
        return so_far


def for_each_subject(request: ReplayRequest) -> list[ReplayRequest]:
    """Split a request for several subjects of a data set, who must not share their decoders."""
    subjects = by_subject(list(_each(request.files)))
    if len(subjects) < 2:
        return [request]
    if request.inputs:
        raise InputError(
            f"--input: the data set has {len(subjects)} subjects, and a file belongs to one of "
            f"them. Replay one subject's folder at a time, such as sub-{min(subjects)}."
        )
    return [replace(request, subject=subject) for subject in subjects]


def set_up_replay(request: ReplayRequest) -> ReplaySetup:
    """Raise InputError for whatever can be known to fail before the first sample."""
    files, markers, recorded = list(_each(request.files)), request.markers, []
    names = [request.runs] if isinstance(request.runs, str) else request.runs
    if not files:
        raise InputError("files: there is nothing to replay. Give at least one recording.")
    if subjects := by_subject(files):
        if request.subject is None and len(subjects) > 1:
            raise InputError(
                f"{listing(files)} holds {len(subjects)} subjects, and this takes one at a time. "
                f"Give one's folder, such as sub-{min(subjects)}."
            )
        written = request.protocol.with_values(request.parameters, "--set")
        planned = [run.name for run in make_plan(written, "1", request.seed)]
        files, names = pick_tasks(subjects[request.subject or min(subjects)], planned, names)
    elif are_sessions(files):
        written = request.protocol.with_values(request.parameters, "--set")
        recorded = runs_of_sessions(files, make_plan(written, "1", request.seed), names)
        files, names = [run.folder for run in recorded], [run.name for run in recorded]
    protocol = with_recorded_values(request.protocol, files[0])
    protocol, _ = starting_parameters(protocol, request.parameters)
    inputs = load_inputs(
        protocol,
        pick_runs(make_plan(protocol, "1", request.seed), names),
        files,
        parse_marker_map(markers) if isinstance(markers, str) else markers,
        {name: list(_each(paths)) for name, paths in request.inputs.items()},
        request.rig,
        request.hints,
    )
    for index, run in enumerate(recorded):
        inputs[index] = replace(inputs[index], warnings=run.warnings + inputs[index].warnings)
    if subjects and len(planned) > 1:
        for each in inputs:
            each.warnings.extend(doubts_about_pairing(each.recording.path, each.run.name))
    paths = {name: Path(path) for name, path in request.models.items()}
    models = starting_models(protocol, [each.run for each in inputs], paths)
    for each in inputs:
        # This raises if the signals do not fit it.
        Engine(protocol, each.run, each.eeg, models | each.source_filters)
    return ReplaySetup(request, protocol, inputs, models, recorded)


def _each(paths: Paths) -> Iterator[Path]:
    return map(Path, [paths] if isinstance(paths, str | PathLike) else paths)
