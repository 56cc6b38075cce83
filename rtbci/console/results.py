"""A run's summary, as the few numbers that an operator compares between runs."""

from rtbci.messages import Json
from rtbci.results.overview import Result

_METRICS = {"class_dis": "classDis", "rest_dis": "restDis", "accuracy": "Accuracy"}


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
        "metrics": [metric for key in _METRICS for metric in _metrics(summary, key)],
        "case": result.case,
        "advice": result.advice,
    }


def _metrics(summary: Json, key: str) -> list[Json]:
    """Return a metric of the first signal that has it, for each class if it is by class."""
    entry = next((e for e in summary.values() if isinstance(e, dict) and key in e), {})
    values, chances = entry.get(key), entry.get(f"{key}_chance")
    if not isinstance(values, dict):
        values, chances = {"": values}, {"": chances}
    return [
        {"title": _METRICS[key], "name": name, "value": value, "chance": (chances or {}).get(name)}
        for name, value in values.items()
        if value is not None
    ]
