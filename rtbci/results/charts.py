"""The participant's results so far, as the plain charts between runs."""

import math
from collections.abc import Sequence

from rtbci.recording.run import Run
from rtbci.results.digest import results_of
from rtbci.results.evidence import first_with
from rtbci.scenes import ProgressChart
from rtbci.signals.results import Aspect, Score
from rtbci.signals.summary import RunResults

RUNS_SHOWN = 6
_CLARITY = "How clear your patterns were"


def progress_charts(runs: Sequence[Run]) -> tuple[ProgressChart, ...]:
    """Return a chart of distinctness and one of accuracy, where the latest runs measured them."""
    results = [results_of(run) for run in runs[-RUNS_SHOWN:]]
    charts = (_clarity_chart(results), _accuracy_chart(results))
    return tuple(chart for chart in charts if chart)


def _first_score(results: RunResults, *aspects: Aspect) -> Score | None:
    signal = first_with(results, *aspects)
    return next(score for each in aspects for score in signal.of(each)) if signal else None


def _clarity_chart(runs: Sequence[RunResults]) -> ProgressChart | None:
    scores = [_first_score(run, Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST) for run in runs]
    corrected = [s if s and s.measure.replaces else None for s in scores]
    if any(corrected):
        return _corrected_chart(corrected)
    # As a multiple of chance, runs of different lengths can stand side by side.
    multiples = [s.value / s.chance if s and s.value and s.chance else math.nan for s in scores]
    if all(map(math.isnan, multiples)):
        return None
    top = max(2.0, *(each for each in multiples if not math.isnan(each)))
    captions = tuple("" if math.isnan(each) else f"{each:.1f}×" for each in multiples)
    heights = tuple(each / top for each in multiples)
    return ProgressChart(_CLARITY, heights, captions, 1 / top)


def _corrected_chart(scores: Sequence[Score | None]) -> ProgressChart | None:
    """A corrected measure does not depend on a run's length, so it is shown as it is."""
    values = [max(s.value, 0.0) if s and s.value is not None else math.nan for s in scores]
    if not (known := [value for value in values if not math.isnan(value)]):
        return None
    chance = next((max(s.chance, 0.0) for s in reversed(scores) if s and s.chance), 0.0)
    top = max(2 * chance, *known) or 1.0
    captions = tuple("" if math.isnan(value) else f"{value:.2f}" for value in values)
    return ProgressChart(_CLARITY, tuple(value / top for value in values), captions, chance / top)


def _accuracy_chart(runs: Sequence[RunResults]) -> ProgressChart | None:
    scores = [_first_score(run, Aspect.ACCURACY) for run in runs]
    if not (chances := [s.chance for s in scores if s and s.value is not None]):
        return None
    shares = tuple(s.value if s and s.value is not None else math.nan for s in scores)
    captions = tuple("" if math.isnan(share) else f"{share:.0%}" for share in shares)
    return ProgressChart("How often you were understood", shares, captions, chances[-1] or 0.0)
