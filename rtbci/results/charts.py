"""The participant's results so far, as the plain charts between runs."""

import math
from collections.abc import Sequence

from rtbci.results.evidence import Decided
from rtbci.results.overview import Result
from rtbci.results.verdict import MUSCLE
from rtbci.scenes import ProgressChart
from rtbci.signals.results import Aspect

RUNS_SHOWN = 6


def progress_charts(results: Sequence[Result]) -> tuple[ProgressChart, ...]:
    """Return a chart of distinctness and one of accuracy, where the latest runs measured them."""
    latest = [each for each in results if each.summary["complete"]][-RUNS_SHOWN:]
    clarity = [_first(each, Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST) for each in latest]
    charts = _clarity_chart(clarity), _accuracy_chart([_first(r, Aspect.ACCURACY) for r in latest])
    return tuple(chart for chart in charts if chart)


def _first(result: Result, *aspects: Aspect) -> Decided | None:
    """A run that looked like muscle gets no column, which would teach them to tense."""
    found = (
        decided
        for scores in result.scores.values()
        for aspect in aspects
        for decided in scores
        if decided.score.measure.aspect is aspect
    )
    return None if result.case == MUSCLE else next(found, None)


def _value(decided: Decided | None) -> float:
    value = decided.score.value if decided else None
    return math.nan if value is None else max(value, 0.0)


def _luck(decided: Decided) -> float:
    """Return the line's height. A column stands above it only if the verdict found it clear."""
    return max(decided.bound or 0.0, 0.0 if decided.is_clear else _value(decided))


def _clarity_chart(runs: Sequence[Decided | None]) -> ProgressChart | None:
    is_corrected = any(each and each.score.measure.replaces for each in runs)

    def unit(each: Decided | None) -> float:
        """As a multiple of its bound, an uncorrected measure suits runs of different lengths."""
        if is_corrected:
            return 1.0 if each and each.score.measure.replaces else math.nan
        return (each.bound if each else None) or math.nan

    values = [_value(each) / unit(each) for each in runs]
    known = [each for each, v in zip(runs, values, strict=True) if each and not math.isnan(v)]
    if not known:
        return None
    luck = _luck(known[-1]) / unit(known[-1])
    top = max(2 * luck, *(value for value in values if not math.isnan(value))) or 1.0
    form = "{:.2f}" if is_corrected else "{:.1f}×"
    captions = tuple("" if math.isnan(value) else form.format(value) for value in values)
    heights = tuple(value / top for value in values)
    return ProgressChart("How clear your patterns were", heights, captions, luck / top)


def _accuracy_chart(runs: Sequence[Decided | None]) -> ProgressChart | None:
    if not (known := [each for each in runs if each and each.score.value is not None]):
        return None
    shares = tuple(map(_value, runs))
    captions = tuple("" if math.isnan(share) else f"{share:.0%}" for share in shares)
    return ProgressChart("How often you were understood", shares, captions, _luck(known[-1]))
