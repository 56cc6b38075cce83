"""A whole recording's EEG after its rig's `clean` steps, and the stretches that were not clean.

A journal holds the EEG as it was received, so the cleaning is done again here: by the engine's own
`Cleaner`, on the same blocks, which gives the samples that the signals saw.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.cleaning.cleaner import TEMPLATES, Cleaner
from rtbci.core.blocks import BlockCutter, Timeline
from rtbci.dsp.masks import true_stretches
from rtbci.files.recording import VALUES_PER_READ, Recording
from rtbci.messages import ClockOffset, EegInfo, End, Samples, SourceMarker, Start
from rtbci.recording.environment import one_blas_thread
from rtbci.recording.reader import JournalReader
from rtbci.recording.track import Track
from rtbci.signals.base import Block

BLOCKS_A_SECOND = 8.0  # for a file, which has no protocol to give an update rate

_Piece = tuple[Block, Floats, bool]  # a cleaned block, its times, and whether it can be used


def failed_stretches(track: Track, is_clean: Mask) -> list[tuple[int, int]]:
    """Return the start and stop of what was received, but is not clean."""
    return true_stretches(track.is_received & ~is_clean)


def clean_run(journal: JournalReader, track: Track) -> Mask:
    """Clean a run's track in place, from the run's own templates. Say which samples are clean."""
    header, protocol = journal.header, journal.protocol
    cleaner = Cleaner(header.eeg, header.models.get(TEMPLATES), protocol.computation)
    cutter = BlockCutter(header.eeg, protocol.update_rate, Timeline(header.eeg.rate, {}))
    is_clean = np.zeros(len(track.times), bool)
    with one_blas_thread():
        for block, _, is_usable in _pieces(journal.records(), cutter, cleaner):
            rows = slice(block.start, block.start + len(block.eeg))
            track.numbers[:, rows] = block.eeg[: len(is_clean[rows])].T
            is_clean[rows] = is_usable
    return is_clean


def clean_recording(recording: Recording, eeg: EegInfo) -> tuple[Track, Mask, list[str]]:
    """Return a file's cleaned track, which samples are clean, and the cleaning's warnings."""
    cleaner = Cleaner(eeg)
    cutter = BlockCutter(eeg, BLOCKS_A_SECOND, Timeline(eeg.rate, {}))
    markers = [SourceMarker(marker.time, marker.name) for marker in recording.markers]
    chunks = recording.chunks(max(1, VALUES_PER_READ // len(eeg.labels)))
    numbers, times, is_clean = [], [], []
    first_said: dict[str, float] = {}
    with one_blas_thread():
        for block, stamps, is_usable in _pieces(chain(markers, chunks), cutter, cleaner):
            numbers.append(block.eeg.T.copy())  # the cutter uses its memory again
            times.append(stamps.copy())
            is_clean.append(np.full(len(stamps), is_usable))
            for note in cleaner.take_notes(block.start / eeg.rate):
                if note.level == "warning":
                    first_said.setdefault(note.text, note.time)
    is_received = np.ones(cutter.count, bool)
    for first, lost in cutter.gaps:
        is_received[first : first + lost] = False
    clock = np.maximum.accumulate(np.concatenate(times))
    track = Track(eeg.rate, np.hstack(numbers), clock, is_received, markers)
    warnings = [f"At {time:.0f} s: {text}" for text, time in first_said.items()]
    return track, np.concatenate(is_clean), warnings


def _pieces(records: Iterable[object], cutter: BlockCutter, cleaner: Cleaner) -> Iterator[_Piece]:
    def cleaned(block: Block) -> _Piece:
        times = cutter.times_of(block)
        return block, times, cleaner.apply(block.eeg, times, block.start)

    offset = 0.0
    for record in records:
        match record:
            case Samples(stamps, data):
                yield from map(cleaned, cutter.cut(stamps, offset, data))
            case Start():
                cutter.start_at(record.time)
            case ClockOffset():
                offset = record.offset
            case SourceMarker():
                cleaner.receive(record)
            case End():
                yield from map(cleaned, cutter.fill_until(record.time))
                break
    yield cleaned(cutter.remainder())
