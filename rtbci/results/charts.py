"""The participant's results so far, as the plain charts between runs."""

import math
from collections.abc import Sequence

from rtbci.recording.run import Run
from rtbci.results.advice import first_with
from rtbci.results.digest import results_of
from rtbci.scenes import ProgressChart
from rtbci.signals.results import Aspect, Score
from rtbci.signals.summary import RunResults

RUNS_SHOWN = 6


def progress_charts(runs: Sequence[Run]) -> tuple[ProgressChart, ...]:
    """Return a chart of distinctness and one of accuracy, where the latest runs measured them."""
    results = [results_of(run) for run in runs[-RUNS_SHOWN:]]
    charts = (_clarity_chart(results), _accuracy_chart(results))
    return tuple(chart for chart in charts if chart)


def _first_score(results: RunResults, *aspects: Aspect) -> Score | None:
    signal = first_with(results, *aspects)
    return next(score for each in aspects for score in signal.of(each)) if signal else None


def _clarity_chart(runs: Sequence[RunResults]) -> ProgressChart | None:
    # As a multiple of chance, runs of different lengths can stand side by side.
    scores = (_first_score(run, Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST) for run in runs)
    multiples = [s.value / s.chance if s and s.value and s.chance else math.nan for s in scores]
    if all(map(math.isnan, multiples)):
        return None
    top = max(2.0, *(each for each in multiples if not math.isnan(each)))
    captions = tuple("" if math.isnan(each) else f"{each:.1f}×" for each in multiples)
    heights = tuple(each / top for each in multiples)
    return ProgressChart("How clear your patterns were", heights, captions, 1 / top)


def _accuracy_chart(runs: Sequence[RunResults]) -> ProgressChart | None:
    scores = [_first_score(run, Aspect.ACCURACY) for run in runs]
    if not (chances := [s.chance for s in scores if s and s.value is not None]):
        return None
    shares = tuple(s.value if s and s.value is not None else math.nan for s in scores)
    captions = tuple("" if math.isnan(share) else f"{share:.0%}" for share in shares)
    return ProgressChart("How often you were understood", shares, captions, chances[-1] or 0.0)
