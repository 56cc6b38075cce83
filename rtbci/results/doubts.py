"""The one place where the verdict on a participant's runs gets its caveats."""

from collections.abc import Sequence

from rtbci.recording.reader import JournalFile
from rtbci.recording.run import Run
from rtbci.results.caveats import Caveat
from rtbci.results.confounds.explanations import CODES, examine
from rtbci.results.confounds.reading import read_trials
from rtbci.results.confounds.words import caveat_on


def with_eeg(runs: Sequence[Run]) -> list[Run]:
    """Return the runs that can be tested for muscle, eyes and the cue."""
    return [run for run in runs if not JournalFile(run.journal).header.eeg.is_clock]


def caveats_on(runs: Sequence[Run]) -> list[Caveat]:
    """Return the reasons to doubt these runs: one as it ends, or all that a report judges."""
    trials = [read_trials(run.journal).trials for run in with_eeg(runs)]
    if not trials:
        return []
    return [caveat for code in CODES if (caveat := caveat_on(examine(trials, code), trials))]
