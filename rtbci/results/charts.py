"""The participant's results so far, as the plain charts between runs."""

import math
from collections.abc import Sequence

from rtbci.languages.shipped import shipped_words
from rtbci.results.evidence import Decided
from rtbci.results.overview import Result
from rtbci.results.verdict import MUSCLE
from rtbci.scenes import ProgressChart, Words
from rtbci.signals.results import Aspect

RUNS_SHOWN = 6


def progress_charts(
    results: Sequence[Result], words: Words | None = None
) -> tuple[ProgressChart, ...]:
    """Return a chart of distinctness and one of accuracy, where the latest runs measured them."""
    latest = [each for each in results if each.summary["complete"]][-RUNS_SHOWN:]
    clarity = [_first(each, Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST) for each in latest]
    accuracy = [_first(each, Aspect.ACCURACY) for each in latest]
    words = words or shipped_words()
    charts = _clarity_chart(clarity, words), _accuracy_chart(accuracy, words)
    return tuple(chart for chart in charts if chart)


def _first(result: Result, *aspects: Aspect) -> Decided | None:
    """Return the score to draw, if the verdict could test it.

    A run that looked like muscle gets no column either: a high one would reward tension.
    """
    found = (
        decided
        for scores in result.scores.values()
        for aspect in aspects
        for decided in scores
        if decided.score.measure.aspect is aspect
    )
    first = None if result.case == MUSCLE else next(found, None)
    return first if first and first.is_clear is not None else None


def _value(decided: Decided | None) -> float:
    value = decided.score.value if decided else None
    return math.nan if value is None else max(value, 0.0)


def _chance_line(decided: Decided) -> float:
    """Return the line's height. A column stands above it only if the verdict found it clear."""
    return max(decided.bound or 0.0, 0.0 if decided.is_clear else _value(decided))


def _clarity_chart(runs: Sequence[Decided | None], words: Words) -> ProgressChart | None:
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
    bounds = [_chance_line(each) / unit(each) if each else math.nan for each in runs]
    newest = _chance_line(known[-1]) / unit(known[-1])
    top = max(2 * newest, *(each for each in (*values, *bounds) if not math.isnan(each))) or 1.0
    # The number means nothing to a participant, so the caption is the test's answer.
    captions = tuple(words.say("clear") if each and each.is_clear else "" for each in runs)
    heights, lines = (tuple(each / top for each in part) for part in (values, bounds))
    return ProgressChart(words.say("clarity_title"), heights, captions, newest / top, lines)


def _accuracy_chart(runs: Sequence[Decided | None], words: Words) -> ProgressChart | None:
    if not (known := [each for each in runs if each and each.score.value is not None]):
        return None
    shares = tuple(map(_value, runs))
    captions = tuple(
        "" if math.isnan(share) else words.say("percent", value=round(100 * share))
        for share in shares
    )
    lines = tuple(_chance_line(each) if each else math.nan for each in runs)
    return ProgressChart(
        words.say("accuracy_title"), shares, captions, _chance_line(known[-1]), lines
    )
