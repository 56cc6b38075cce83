"""A run's summary, as the few numbers that an operator compares between runs."""

from collections.abc import Iterator

from rtbci.messages import Json
from rtbci.results.overview import Result
from rtbci.signals.results import Aspect

# Stability and cross-validation reach the operator through the advice, when they matter.
_SHOWN = (Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST, Aspect.ACCURACY, Aspect.OTHER)


def describe(result: Result, is_earlier: bool) -> Json:
    summary, run = result.summary, result.summary["run"]
    return {
        "name": run["name"],
        "session": run["session"],
        "is_earlier": is_earlier,
        "duration": run["duration"],
        "ended_early": run["ended_early"],
        "rejected": summary.get("rejected", {}).get("share"),
        "gaps": len(summary["gaps"]),
        "metrics": [metric for aspect in _SHOWN for metric in _metrics(result, aspect)],
        "case": result.case,
        "advice": result.advice,
    }


def _metrics(result: Result, aspect: Aspect) -> Iterator[Json]:
    first_signals: dict[str, str] = {}  # by title: later signals add their name to it
    for signal, scores in result.scores.items():
        for score in (each for each in scores if each.measure.aspect is aspect):
            measure = score.measure
            is_first = first_signals.setdefault(measure.title, signal) == signal
            if score.value is not None:
                yield {
                    "title": measure.heading + ("" if is_first else f", {signal}"),
                    "name": score.group,
                    "value": score.value,
                    "chance": score.chance,
                    "unit": measure.shown_unit,
                    "is_dimensionless": measure.is_dimensionless,
                    "is_percent": measure.is_percent,
                    "direction": measure.direction,
                }
