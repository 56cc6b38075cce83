"""The one place where the verdict on a participant's runs gets its caveats."""

from collections.abc import Sequence

from rtbci.recording.run import Run
from rtbci.results.caveats import Caveat
from rtbci.results.confounds.explanations import CODES, examine
from rtbci.results.confounds.reading import read_trials
from rtbci.results.confounds.words import caveat_on


def caveats_on(runs: Sequence[Run]) -> list[Caveat]:
    """Return the reasons to doubt these runs: one as it ends, or all that a report judges."""
    trials = [read_trials(run.journal).trials for run in runs]
    return [caveat for code in CODES if (caveat := caveat_on(examine(trials, code), trials))]
