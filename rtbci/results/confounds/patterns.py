"""What a decoder follows: the correlation of its output with each channel's band power.

A decoder's weights cannot be read as a map, since a large one may only cancel noise. The
covariance of its output with the data can, and needs no knowledge of the method. It also covers
the channels and bands that the decoder does not read.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.core.engine import Engine
from rtbci.messages import ClockOffset, MarkedBad, Phase, Samples, SourceMarker, Start, Tick
from rtbci.protocol.classifiers import own_classifiers
from rtbci.protocol.training import learners
from rtbci.recording.contents import read_contents
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run
from rtbci.results.confounds.frames import FrameMaker, Frames, nan_mean
from rtbci.results.confounds.reading import feed
from rtbci.results.confounds.trials import band_power

LEAST_WINDOWS = 10
WINDOW_STEP_SECONDS = 0.5


@dataclass(frozen=True)
class Patterns:
    run: str
    is_in_sample: bool  # the decoder was trained on this very run
    labels: tuple[str, ...]
    correlations: dict[str, Floats]  # for each output: (bands, channels)


def find_patterns(runs: Sequence[Run]) -> Patterns | None:
    """Use the newest run in which a decoder gave output, or else the newest that trained one."""
    for is_in_sample in (False, True):
        for run in reversed(runs):
            journal = JournalReader(run.journal)
            if not (windows := dict(_outputs(journal, run))):
                continue
            signals = _with_trained_models(journal) if is_in_sample else run.signals
            known = [c for c in windows if np.isfinite(signals.get(c, ())).sum() >= LEAST_WINDOWS]
            if known:
                feed(journal, maker := FrameMaker(journal.header.eeg))
                found = {
                    column: correlate(maker.frames(), run.time, signals[column], windows[column])
                    for column in known
                }
                return Patterns(run.folder.name, is_in_sample, maker.sites.labels, found)
    return None


def correlate(frames: Frames, times: Floats, output: Floats, window: float) -> Floats:
    """Return (bands, channels). An output at a time was made from the `window` seconds before."""
    _, ticks = np.unique(times[: len(output)] // WINDOW_STEP_SECONDS, return_index=True)
    power = np.array([band_power(frames, time - window, time) for time in times[ticks]])
    pairs = np.array(np.broadcast_arrays(output[ticks, None, None], power))
    is_known = ~np.isnan(pairs).any(axis=0)
    x, y = (each - nan_mean(each) for each in np.where(is_known, pairs, np.nan))
    spread = np.sqrt(nan_mean(x * x) * nan_mean(y * y))
    is_usable = (spread > 0) & (is_known.sum(axis=0) >= LEAST_WINDOWS)
    return np.asarray(nan_mean(x * y) / np.where(is_usable, spread, np.nan))


def _outputs(journal: JournalReader, run: Run) -> Iterator[tuple[str, float]]:
    """Yield each decoder's signed output, or else its classes' shares, with its window."""
    protocol = journal.protocol
    found = {
        n: each.classes.phases if each.classes else () for n, each in learners(protocol).items()
    }
    found |= {name: each.classes for name, each in own_classifiers(protocol).items()}
    for name, classes in found.items():
        columns = [name] if name in run.signals else [f"{name}.{each}" for each in classes]
        window = max(2 * journal.protocol.signals[name].delay(), 1.25)  # a frame must fit
        yield from ((column, window) for column in columns if column in run.signals)


def _with_trained_models(journal: JournalReader) -> dict[str, Floats]:
    """Return the signals that a calibration run would have had with the models it trained."""
    header, protocol = journal.header, journal.protocol
    if not (header.run and header.run.train):
        return {}
    models = read_contents(journal)[1].models
    engine = Engine(protocol, replace(header.run, train=()), header.eeg, header.models | models)
    values = [
        output.values
        for record in journal.records()
        if isinstance(record, Start | Phase | Samples | ClockOffset | SourceMarker | MarkedBad)
        for output in engine.step(record)
        if isinstance(output, Tick)
    ]
    return dict(zip(protocol.columns(), np.array(values).T, strict=False))
