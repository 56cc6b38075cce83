"""A journal's contents in memory, without the EEG."""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from rtbci.arrays import Floats
from rtbci.controls import Command
from rtbci.core.engine import Engine, RunResult
from rtbci.messages import ClockOffset, DeviceMessage, End, Input, Note, Start, Volume
from rtbci.recording.driver import Driver
from rtbci.recording.entries import Row, Stream
from rtbci.recording.environment import one_blas_thread
from rtbci.recording.reader import JournalReader
from rtbci.scenes import CHIME, Answer, Onset

KILLED = "the recording breaks off: rtbci or the computer was stopped"


@dataclass
class Contents:
    journal: JournalReader
    tables: dict[Stream, Floats] = field(default_factory=dict)  # the stamp, then the values
    volumes: list[Volume] = field(default_factory=list)
    onsets: list[Onset] = field(default_factory=list)
    device_messages: list[DeviceMessage] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    start: float = 0.0
    offsets: list[float] = field(default_factory=list)
    end: End | None = None
    has_result: bool = False  # a killed run's is computed again

    @property
    def cue_onsets(self) -> list[Onset]:
        """Those of planned stimuli. A reward's chime is none."""
        return [onset for onset in self.onsets if onset.marker != CHIME.marker]

    def table(self, stream: Stream) -> Floats:
        return self.tables.get(stream, np.empty((0, 1 + len(self.journal.labels(stream)))))


def engine_for(journal: JournalReader) -> Engine:
    """Return an engine like the one that made this journal."""
    run, header = journal.require_run(), journal.header
    return Engine(journal.protocol, run, header.eeg, header.models, header.sham)


def read_contents(journal: JournalReader) -> tuple[Contents, RunResult]:
    """Read a journal. If the run was killed before it was summed up, compute its outcome again."""
    contents, result = Contents(journal), None
    rows: dict[Stream, array[float]] = defaultdict(lambda: array("d"))
    for record in journal.records():
        match record:
            case Row(stream, stamp, values):
                rows[stream].extend((stamp, *values))
            case Volume():
                contents.volumes.append(record)
            case Onset():
                contents.onsets.append(record)
            case DeviceMessage():
                contents.device_messages.append(record)
            case Note():
                contents.notes.append(record)
            case Command():
                contents.commands.append(record)
            case Answer():
                contents.answers.append(record)
            case Start():
                contents.start = record.time
            case ClockOffset():
                contents.offsets.append(record.offset)
            case End():
                contents.end = record
            case RunResult():
                result, contents.has_result = record, True
    for stream, table in rows.items():
        contents.tables[stream] = np.array(table).reshape(-1, 1 + len(journal.labels(stream)))
    return contents, result or _recompute_result(journal, has_end=contents.end is not None)


def _recompute_result(journal: JournalReader, has_end: bool) -> RunResult:
    engine = engine_for(journal)
    driver = Driver(engine)
    with one_blas_thread():
        for record in journal.records():
            if isinstance(record, Input):
                driver.feed(record)
        if not has_end:
            driver.feed(End(-np.inf, KILLED))
        return engine.result()
