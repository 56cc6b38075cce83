"""A whole recording's EEG after its rig's `clean` steps, and the stretches that were not clean.

A journal holds the EEG as it was received, so the cleaning is done again here: by the engine's own
`Cleaner`, on the same blocks, which gives the samples that the signals saw.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.cleaning.cleaner import TEMPLATES, Cleaner
from rtbci.core.blocks import BlockCutter, Timeline
from rtbci.dsp.masks import true_stretches
from rtbci.files.recording import VALUES_PER_READ, Recording
from rtbci.messages import ClockOffset, EegInfo, End, Samples, SourceMarker, Start
from rtbci.recording.environment import one_blas_thread
from rtbci.recording.holes import joined
from rtbci.recording.reader import JournalReader
from rtbci.recording.rows import ScratchRows, spans
from rtbci.recording.track import Gaps, SampleTimes, Track, records_taken
from rtbci.signals.base import Block

BLOCKS_A_SECOND = 8.0  # for a file, which has no protocol to give an update rate

_Piece = tuple[Block, Floats, bool]  # a cleaned block, its times, and whether it can be used


def failed_stretches(track: Track, is_clean: Mask) -> list[tuple[int, int]]:
    """Return the start and stop of what was received, but is not clean."""
    return joined(
        (span.start + start, span.start + stop)
        for span in spans(track.size, 8)
        for start, stop in true_stretches(track.gaps.is_received(span) & ~is_clean[span])
    )


def clean_run(
    journal: JournalReader, track: Track, numbers: Floats | ScratchRows
) -> tuple[Track, Mask]:
    """Clean a run into `numbers`, from its own templates. Also say which samples are clean."""
    header, protocol = journal.header, journal.protocol
    cleaner = Cleaner(header.eeg, header.models.get(TEMPLATES), protocol.computation)
    cutter = BlockCutter(header.eeg, protocol.update_rate, Timeline(header.eeg.rate, {}))
    records = records_taken(journal, track.gaps.received_before(track.size))
    is_clean = np.zeros(track.size, bool)
    with one_blas_thread():
        for block, _, is_usable in cleaned_blocks(records, cutter, cleaner):
            if count := len(is_clean[block.start : block.start + len(block.eeg)]):
                rows = slice(block.start, block.start + count)
                numbers[rows], is_clean[rows] = block.eeg[:count], is_usable
    if cutter.count < track.size:
        rest = slice(cutter.count, track.size)
        numbers[rest] = track.numbers[rest]
    return replace(track, numbers=numbers), is_clean


def clean_recording(
    recording: Recording,
    eeg: EegInfo,
    folder: Path | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[Track, Mask, list[str]]:
    """Return a file's cleaned track, which samples are clean, and the cleaning's warnings.

    The track's samples are in a temporary file in `folder`, at 8 bytes for each value.
    """
    cleaner = Cleaner(eeg)
    cutter = BlockCutter(eeg, BLOCKS_A_SECOND, Timeline(eeg.rate, {}))
    markers = [SourceMarker(marker.time, marker.name) for marker in recording.markers]
    chunks = recording.chunks(max(1, VALUES_PER_READ // len(eeg.labels)))
    numbers, times, is_clean = ScratchRows(len(eeg.labels), folder), SampleTimes(), bytearray()
    first_said: dict[str, float] = {}
    with one_blas_thread():
        for block, stamps, is_usable in cleaned_blocks(chain(markers, chunks), cutter, cleaner):
            numbers.append(block.eeg)
            times.extend(stamps)
            is_clean += np.full(len(stamps), is_usable).tobytes()
            for note in cleaner.take_notes(block.start / eeg.rate):
                if note.level == "warning":
                    first_said.setdefault(note.text, note.time)
            progress(min(1, len(times) / max(1, recording.samples)))
    track = Track(eeg.rate, numbers, times, Gaps(cutter.gaps), markers)
    warnings = [f"At {time:.0f} s: {text}" for text, time in first_said.items()]
    return track, np.frombuffer(is_clean, bool), warnings


def cleaned_blocks(
    records: Iterable[object], cutter: BlockCutter, cleaner: Cleaner | None
) -> Iterator[_Piece]:
    """Take the engine's inputs, in its order. The cutter uses a block's memory for the next."""

    def cleaned(block: Block) -> _Piece:
        times = cutter.times_of(block)
        return block, times, not cleaner or cleaner.apply(block.eeg, times, block.start)

    offset = 0.0
    for record in records:
        match record:
            case Samples(stamps, data):
                yield from map(cleaned, cutter.cut(stamps, offset, data))
            case Start():
                cutter.start_at(record.time)
            case ClockOffset():
                offset = record.offset
            case SourceMarker() if cleaner:
                cleaner.receive(record)
            case End():
                yield from map(cleaned, cutter.fill_until(record.time))
                break
    yield cleaned(cutter.remainder())
