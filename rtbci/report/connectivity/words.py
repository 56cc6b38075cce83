"""The names and numbers that all parts of the page share."""

from rtbci.analysis.connectivity.measures import SOURCE_PLV
from rtbci.messages import Json

NAMES = {
    "plv": "PLV",
    "granger": "Granger",
    "wpli": "wPLI",
    "logvar": "Log variance",
    "plv+logvar": "PLV + log variance",
    "csp": "CSP",
    SOURCE_PLV: "Source PLV",
}


def is_group(results: Json) -> bool:
    return "participants" in results


def on_scalp(by_measure: Json) -> Json:
    """Keep the measures whose nodes are channels."""
    return {name: each for name, each in by_measure.items() if name != SOURCE_PLV}


def beats_guessing(results: Json, name: str) -> bool:
    return bool(results["tests"][name]["is_significant"])


def in_percent(share: float | None) -> float | None:
    return None if share is None else 100.0 * share


def validated(results: Json, name: str) -> str:
    """Write the accuracy that a set's verdict rests on."""
    share = results["validated_accuracy"][name]
    low, high = results["tests"][name]["validated_interval"]
    return f"{100 * share:.0f} % (95 % interval {100 * low:.0f} to {100 * high:.0f})"
