"""Takes a recording through the engine, so that its trials are those that a live run would cut."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial import KDTree

from rtbci.analysis.training.inputs import PersonInput
from rtbci.arrays import Floats
from rtbci.core.engine import Engine
from rtbci.errors import InputError
from rtbci.protocol.load import Protocol
from rtbci.recompute.replay import replay_into
from rtbci.recording.reader import JournalReader
from rtbci.results.confounds.reading import measure_journal
from rtbci.results.confounds.trials import RunTrials, band_power
from rtbci.rig import Rig
from rtbci.signals.pooling import Collector, CutTrials

# Two recordings are one if so many trials in a row agree in each power to within this share.
SAME_TRIALS, SAME_LEVEL = 4, 0.002


@dataclass(frozen=True)
class CutRecording:
    """One decoder's trials of one recording."""

    person: str
    name: str
    path: Path
    rate: float
    trials: CutTrials
    power: Floats  # (trials, bands, channels) in dB, on the whole cap
    confounds: RunTrials  # for the tests of muscle, the eyes and the cue


def cut_recordings(
    protocol: Protocol,
    inputs: Sequence[PersonInput],
    rig: Rig | None,
    advance: Callable[[int], None],
) -> dict[str, list[CutRecording]]:
    """Return the trials of each of the protocol's signals, which must all be decoders."""
    cut: dict[str, list[CutRecording]] = {name: [] for name in protocol.signals}
    for each in inputs:
        replayed = each.replayed
        engine = Engine(protocol, replayed.run, replayed.eeg, is_collecting=True)
        with TemporaryDirectory(prefix="rtbci-train-") as folder:
            replay_into(Path(folder), engine, replayed, 0, {}, rig, None, advance)
            confounds, maker = measure_journal(JournalReader(Path(folder)), each.name)
        about = each.person, each.name, replayed.recording.path, replayed.eeg.rate
        for name, recordings in cut.items():
            collector = engine.signal(name)
            assert isinstance(collector, Collector)
            trials, frames = collector.cut_trials(), maker.frames()
            power = np.array([band_power(frames, *times) for times in trials.times])
            recordings.append(CutRecording(*about, trials, power, confounds))
    return cut


def check_alike(decoder: str, recordings: Sequence[CutRecording]) -> None:
    """Refuse trials that do not mean the same, as with a lag that one rate cannot give."""
    first, *others = recordings
    for other in others:
        for key, value in first.trials.recipe.items():
            if other.trials.recipe[key] != value:
                raise InputError(
                    f"{other.path} at {other.rate:g} Hz gives '{decoder}' the {key} "
                    f"{other.trials.recipe[key]}, and {first.path} at {first.rate:g} Hz gives it "
                    f"{value}. Train on one rate, or choose settings that suit both."
                )


def check_distinct(recordings: Sequence[CutRecording]) -> None:
    """Refuse a copy of a recording, also if it is cut short or in another format."""
    owners, series = [], []
    for each in recordings:
        for first in range(len(each.trials.levels) - SAME_TRIALS + 1):
            owners.append(each)
            series.append(each.trials.levels[first : first + SAME_TRIALS].ravel())
    for one, other in sorted(KDTree(series).query_pairs(SAME_LEVEL, p=np.inf)) if series else ():
        if owners[one] is not owners[other]:
            raise InputError(
                f"{owners[other].path} holds the same EEG as {owners[one].path}, so the decoder "
                "would be judged on trials that it has learnt. Leave one of them out."
            )
