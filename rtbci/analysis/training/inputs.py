"""Opens each person's recordings, and reduces a protocol to what cutting their trials takes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rtbci.analysis.cohort import find_people
from rtbci.channels import channel_key
from rtbci.core.engine import Engine
from rtbci.errors import InputError, listing
from rtbci.files.hints import Hints
from rtbci.messages import Json
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.model import OUTCOME, Trial
from rtbci.protocol.plan import make_plan
from rtbci.protocol.training import learners
from rtbci.recompute.inputs import ReplayInput, load_inputs
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.rig import Rig
from rtbci.signals.base import describe_signal


@dataclass(frozen=True)
class PersonInput:
    person: str  # empty for files that name nobody
    name: str  # of the recording, and different for each
    replayed: ReplayInput


def decoders_alone(protocol: Protocol, channels: Sequence[str] | None = None) -> Protocol:
    """Return a protocol that only cuts the decoders' trials, with the same artefact limits.

    Feedback, rules and other signals are gone, so the recordings need no ROI values or EMG.
    A decoder that lists no channels gets `channels`.
    """
    signals = {
        name: protocol.signals[name].model_dump(mode="json")
        for name, training in learners(protocol).items()
        if training.collector
    }
    for name, written in signals.items():
        if describe_signal(protocol.signals[name]).reads_every_channel:
            written["channels"] = channels
    if not signals:
        raise InputError(
            f"protocol '{protocol.name}' has no decoder to train. Add a signal of `kind: decoder`, "
            "or take a protocol that has one, such as mi_training."
        )
    eeg, limits = protocol.eeg_input, protocol.artefacts
    return load_protocol(
        {
            "format": protocol.format,
            "name": protocol.name,
            "update_rate": f"{protocol.update_rate!r} Hz",
            "inputs": {eeg: protocol.inputs[eeg].model_dump(mode="json", by_alias=True)},
            "artefacts": limits and limits.model_dump(mode="json", by_alias=True),
            "signals": signals,
            "trials": {name: _phases_alone(trial) for name, trial in protocol.trials.items()},
            "runs": [
                {"name": f"recording{number}", "trial": name}
                for number, name in enumerate(protocol.trials)
            ],
        }
    )


def _phases_alone(trial: Trial) -> Json:
    written = trial.model_dump(mode="json", exclude={"phases": {"__all__": {"show", "until"}}})
    for phase in written["phases"] if OUTCOME not in trial.vary else ():
        phase["when"].pop(OUTCOME, None)
    return written


def open_people(
    protocol: Protocol,
    paths: Sequence[Path],
    markers: Mapping[str, str] | None,
    runs: Sequence[str] | None,
    rig: Rig | None,
    hints: Hints,
) -> tuple[list[PersonInput], list[str]]:
    """Return the recordings that have cues, and what to say about these and the others."""
    if not paths:
        raise InputError("files: there is nothing to train on. Give at least one recording.")
    people, remarks = find_people(paths, runs)
    first_run = make_plan(protocol, "1", 0)[:1]
    opened = []
    for person in people:
        for each in load_inputs(protocol, first_run, person.files, markers, {}, rig, hints):
            # A replay would follow the protocol's own schedule, and so make the labels up.
            if each.schedule.is_fixed:
                opened.append((person.id, each))
                remarks += each.warnings
            else:
                remarks.append(f"{each.recording.path} is left out: no marker gives its phases.")
    if not opened:
        raise InputError(
            f"{listing(paths)}: nothing says when each class was cued. Name the markers, like "
            "--markers T0=rest,T1=left,T2=right. `rtbci info FILE` lists them."
        )
    names = _short_names([each.recording.path for _, each in opened])
    inputs = [PersonInput(who, name, each) for (who, each), name in zip(opened, names, strict=True)]
    return inputs, remarks


def _short_names(paths: Sequence[Path]) -> list[str]:
    """Return the ends of the paths, all as long as it takes to tell them apart."""
    parts = [(p.parent if p.name == JOURNAL_NAME else p).absolute().parts for p in paths]
    names: list[str] = []
    for length in range(1, max(map(len, parts)) + 1):
        names = ["/".join(each[-length:]) for each in parts]
        if len(set(names)) == len(names):
            break
    return names


def shared_channels(inputs: Sequence[PersonInput]) -> tuple[list[str], list[str]]:
    """Return the EEG channels that every recording has, and those that only some have."""
    caps = [
        {
            channel_key(label): label
            for label, is_eeg in zip(e.labels, e.is_eeg, strict=True)
            if is_eeg
        }
        for e in (each.replayed.eeg for each in inputs)
    ]
    counts = Counter(key for cap in caps for key in cap)
    labels = {key: label for cap in reversed(caps) for key, label in cap.items()}
    shared = [labels[key] for key, count in counts.items() if count == len(caps)]
    if not shared:
        raise InputError(
            "no EEG channel is in all of the recordings, with a signal. Compare their names with "
            "`rtbci info FILE`, and leave out those of another cap."
        )
    return shared, [labels[key] for key, count in counts.items() if count < len(caps)]


def check_fit(protocol: Protocol, inputs: Sequence[PersonInput]) -> None:
    """Refuse a recording that lacks a channel or is too slow for a band, before the long work."""
    for each in inputs:
        try:
            Engine(protocol, each.replayed.run, each.replayed.eeg, is_collecting=True)
        except InputError as error:
            raise InputError(
                f"{each.replayed.recording.path}: {error} Or leave this recording out."
            ) from error
