"""The names and numbers that all parts of the page share."""

from collections.abc import Sequence

from rtbci.messages import Json

NAMES = {
    "plv": "PLV",
    "granger": "Granger",
    "wpli": "wPLI",
    "logvar": "Log variance",
    "plv+logvar": "PLV + log variance",
    "csp": "CSP",
}


def is_group(results: Json) -> bool:
    return "participants" in results


def beats_guessing(results: Json, name: str) -> bool:
    return bool(results["tests"][name]["is_significant"])


def percent(share: float | None) -> float | None:
    return None if share is None else 100.0 * share


def with_interval(share: float, interval: Sequence[float]) -> str:
    return f"{100 * share:.0f} % (95 % interval {100 * interval[0]:.0f} to {100 * interval[1]:.0f})"
