"""Reads a run's trials from its journal, a block at a time and as they were recorded.

Artefact limits are not applied, since they would reject the very trials that hold the muscle.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from rtbci.cleaning.cleaner import TEMPLATES, Cleaner
from rtbci.core.blocks import BlockCutter, Timeline
from rtbci.errors import RtbciError
from rtbci.messages import ClockOffset, MarkedBad, Note, Phase, Samples, SourceMarker, Start
from rtbci.recording.contents import engine_for
from rtbci.recording.reader import Altered, JournalReader
from rtbci.results.confounds.averages import Averages, average_trials
from rtbci.results.confounds.frames import FrameMaker
from rtbci.results.confounds.trials import RunTrials, Stretch, find_tasks, measure_run
from rtbci.results.confounds.words import is_muscle_warning


@dataclass(frozen=True)
class Reading:
    trials: RunTrials
    averages: Averages


def read_trials(journal: Path) -> Reading:
    """The result is kept, as the terminal, the verdict and the report all ask for it."""
    status = journal.stat()
    return _read(journal.resolve(), status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=256)
def _read(path: Path, size: int, changed: int) -> Reading:
    trials, maker = measure_journal(JournalReader(path), path.parent.name)
    averages = average_trials(maker.frames(), trials.trials, maker.sites.labels, maker.drawn)
    return Reading(trials, averages)


def measure_journal(journal: JournalReader, name: str) -> tuple[RunTrials, FrameMaker]:
    """Return the trials as those of the run `name`, and the EEG that they were measured in."""
    maker = FrameMaker(journal.header.eeg)
    phases, warning = feed(journal, maker)
    sites = maker.sites
    occiput = {sites.columns[place] for side in sites.occiput for place in side}
    named = engine_for(journal).named_columns if occiput else set()
    # A protocol that lists a whole cap has not chosen the occiput.
    reads_occiput = 2 * len(occiput & named) > len(named)
    tasks = find_tasks(journal.protocol)
    trials = measure_run(name, maker, phases, tasks)
    return replace(trials, reads_occiput=reads_occiput, warning=warning), maker


def feed(journal: JournalReader, maker: FrameMaker) -> tuple[list[Stretch], str]:
    """Give `maker` the EEG, cut and cleaned as the engine did.

    Return the phases as they fell on it, and the warning of muscle if the operator got one.
    """
    header, eeg = journal.header, journal.header.eeg
    timeline = Timeline(eeg.rate, {})
    cutter = BlockCutter(eeg, journal.protocol.update_rate, timeline)
    templates = header.models.get(TEMPLATES)
    cleaner = Cleaner(eeg, templates, journal.protocol.computation) if eeg.clean else None
    offset, bad, warning = 0.0, tuple[int, ...](), ""
    try:
        for record in journal.records():
            match record:
                case Samples(stamps, data):
                    for block in cutter.cut(stamps, offset, data):
                        times = cutter.times_of(block)
                        is_clean = not cleaner or cleaner.apply(block.eeg, times, block.start)
                        maker.add(block.eeg if is_clean else np.full_like(block.eeg, np.nan), bad)
                case Start():
                    cutter.start_at(record.time)
                case ClockOffset():
                    offset = record.offset
                case SourceMarker() if cleaner:
                    cleaner.receive(record)
                case Phase():
                    timeline.announce(record)
                case MarkedBad():
                    bad = record.columns
                case Note() if is_muscle_warning(record.text):
                    warning = record.text
    except Altered:
        raise
    except RtbciError:  # a jump of the clock ended the run here too
        pass
    phases = [
        Stretch(
            s.phase.name,
            s.start / eeg.rate,
            (cutter.count if s.stop is None else s.stop) / eeg.rate,
        )
        for s in timeline.spans
    ]
    return phases, warning
