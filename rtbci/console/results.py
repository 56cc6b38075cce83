"""A run's summary, as the few numbers that an operator compares between runs."""

from collections.abc import Iterator

from rtbci.messages import Json
from rtbci.results.overview import Result
from rtbci.signals.results import Aspect
from rtbci.wording import p_text

# Stability reaches the operator through the advice, when it matters.
_SHOWN = (
    *(Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST),
    *(Aspect.ACCURACY, Aspect.CROSS_VALIDATED, Aspect.OTHER),
)


def describe(result: Result, is_earlier: bool) -> Json:
    summary, run = result.summary, result.summary["run"]
    rejected, (first, *lines) = summary.get("rejected", {}), result.digest.split("\n  ")
    warnings = [line.removeprefix("Warning: ") for line in lines if line.startswith("Warning: ")]
    return {
        "name": run["name"],
        "session": run["session"],
        "is_earlier": is_earlier,
        "duration": run["duration"],
        "ended_early": run["ended_early"],
        "rejected": rejected.get("share") if rejected.get("by_cause") else None,
        "usable": result.usable,
        "uncleaned": rejected.get("cleaning", {}).get("neutral_share"),
        "outline": first.removeprefix(f"{result.folder}: "),
        "gaps": len(summary["gaps"]),
        "missing_volumes": summary.get("timing", {}).get("missing_volumes"),  # only without EEG
        "lost_seconds": sum(gap["duration"] for gap in summary["gaps"]),
        "warnings": warnings or result.warnings,
        "numbers": result.numbers,
        "findings": result.findings,
        "metrics": [metric for aspect in _SHOWN for metric in _metrics(result, aspect)],
        "case": result.case,
        "advice": result.advice,
    }


def _metrics(result: Result, aspect: Aspect) -> Iterator[Json]:
    first_signals: dict[str, str] = {}  # by title: later signals add their name to it
    for signal, scores in result.scores.items():
        corrected = {each.score.measure.replaces for each in scores}
        for decided in (each for each in scores if each.score.measure.aspect is aspect):
            score, measure = decided.score, decided.score.measure
            is_first = first_signals.setdefault(measure.title, signal) == signal
            # A measure that has a corrected form stands in the lines below the figures.
            if score.value is not None and measure.key not in corrected:
                yield {
                    "title": measure.heading + ("" if is_first else f", {signal}"),
                    "name": score.group,
                    "value": score.value,
                    "bound": decided.bound,
                    "chance": decided.chance,
                    "is_clear": decided.is_clear,
                    "p": "" if decided.p_value is None else p_text(decided.p_value),
                    "unit": measure.shown_unit,
                    "is_dimensionless": measure.is_dimensionless,
                    "is_percent": measure.is_percent,
                    "direction": measure.direction,
                }
