"""A recorded run, as Python programs see it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtbci.arrays import Floats
from rtbci.core.blocks import TickGrid
from rtbci.core.engine import PlacedPhase, RunResult
from rtbci.messages import ClockOffset, Json, Samples
from rtbci.recording.contents import Contents, read_contents
from rtbci.recording.entries import Stream
from rtbci.recording.reader import JournalReader
from rtbci.recording.summary import summarise


@dataclass(frozen=True, kw_only=True)
class Eeg:
    """The samples that were received. Lost ones are absent: see `times`."""

    microvolts: Floats  # (samples, channels)
    times: Floats  # seconds from the first sample, by timestamp
    labels: tuple[str, ...]
    rate: float


@dataclass(frozen=True, kw_only=True)
class Run:
    """What signals.tsv, events.tsv and summary.json hold, read from the journal itself."""

    journal: Path
    time: Floats  # of each tick
    phase: tuple[str, ...]  # of each tick; empty outside the phases
    signals: dict[str, Floats]  # by column; NaN for no value
    events: list[dict[str, Any]]
    summary: Json

    @property
    def folder(self) -> Path:
        return self.journal.parent

    def read_eeg(self) -> Eeg:
        journal = JournalReader(self.journal)
        info, offset = journal.header.eeg, 0.0
        times: list[Floats] = [np.empty(0)]
        data = [np.empty((0, len(info.labels)))]
        for record in journal.records():
            if isinstance(record, ClockOffset):
                offset = record.offset
            elif isinstance(record, Samples):
                times.append(record.stamps + offset)
                data.append(record.data * np.array(info.scales))
        clock = np.concatenate(times)
        return Eeg(
            microvolts=np.concatenate(data),
            times=clock - clock[:1],
            labels=info.labels,
            rate=info.rate,
        )


def read_run(path: str | Path) -> Run:
    """Read a run from its folder or its XDF file. A killed run gives all that reached the disk."""
    return run_of(*read_contents(JournalReader(Path(path))))


def run_of(contents: Contents, outcome: RunResult) -> Run:
    journal = contents.journal
    columns, rate = journal.labels(Stream.SIGNALS), journal.header.eeg.rate
    values = contents.table(Stream.SIGNALS)[:, 1:]
    ticks = range(1, 1 + (len(values) if columns else outcome.ticks))
    grid = TickGrid(rate, journal.protocol.update_rate)
    return Run(
        journal=journal.path,
        time=np.array(ticks) / journal.protocol.update_rate,
        phase=_phases_at([grid.samples_until(tick) - 1 for tick in ticks], outcome.events),
        signals=dict(zip(columns, values.T, strict=True)),
        events=[_describe(event, rate) for event in outcome.events],
        summary=summarise(contents, outcome),
    )


def _phases_at(samples: list[int], events: list[PlacedPhase]) -> tuple[str, ...]:
    latest = np.searchsorted([event.start for event in events], samples, side="right") - 1
    return tuple(
        events[index].phase.name if index >= 0 and sample < events[index].stop else ""
        for sample, index in zip(samples, latest.tolist(), strict=True)
    )


def _describe(event: PlacedPhase, rate: float) -> dict[str, Any]:
    return {
        "onset": event.start / rate,
        "duration": (event.stop - event.start) / rate,
        "trial_type": event.phase.name,
        "sample": event.start,
        "trial": event.phase.trial,
        **event.phase.values,
    }
