"""The names, titles and units of the measures of activation, for the analysis and its page.

Results are stored by key. A key such as `psc:left_m1` is a measure (percent signal change) and,
after the colon, an ROI.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from rtbci.analysis.chance import mean_interval
from rtbci.analysis.validation import VARIANCE_FACTOR
from rtbci.messages import Json


class ActivationMeasure(NamedTuple):
    title: str
    unit: str
    is_in_sample: bool = False  # so above zero even on noise, and never tested


_MEASURES = {
    "erd": ActivationMeasure("ERD through CSP", "dB"),
    "eeg_laterality": ActivationMeasure("EEG laterality", "index"),
    "bold_laterality": ActivationMeasure("BOLD laterality", "%"),
    "psc": ActivationMeasure("BOLD change", "%"),
    "psc_peak": ActivationMeasure("BOLD change at the peak", "%"),
    "erd_in_sample": ActivationMeasure("In-sample ERD through CSP", "%", True),
    "psc_peak_in_sample": ActivationMeasure("In-sample BOLD change at the peak", "%", True),
}
_HELD_OUT = ("erd", "psc_peak")


def describe(key: str) -> ActivationMeasure:
    kind, _, place = key.partition(":")
    measure = _MEASURES[kind]
    return measure._replace(title=f"{measure.title} in {place}") if place else measure


def in_order(keys: Iterable[str]) -> list[str]:
    return sorted(set(keys), key=lambda key: (list(_MEASURES).index(key.partition(":")[0]), key))


def estimate(values: Iterable[float | None], variance_factor: float = 1.0) -> Json:
    """Return the mean and its 95 % interval, with the values that are numbers."""
    known = [float(value) for value in values if value is not None and np.isfinite(value)]
    mean, low, _ = mean_interval(known)
    margin = (mean - low) * variance_factor**0.5
    interval = {"low": mean - margin, "high": mean + margin}
    return {"mean": mean, **interval, "n": len(known), "values": known}


def over_blocks(key: str, values: Iterable[float]) -> Json:
    """Return `estimate` for one participant. A held-out measure's blocks help to fit each other."""
    return estimate(values, VARIANCE_FACTOR if key in _HELD_OUT else 1.0)


def tested_part(measure: Json) -> Json:
    """Return the estimate that is 0 without an effect, which the EEG laterality itself is not."""
    part: Json = measure.get("above_shifted", measure)
    return part


def tested_mean(key: str, task: Json, orders: Collection[int]) -> float:
    """Return the mean of `tested_part` over one participant's blocks in these runs, or NaN."""
    runs = [run for run in task["runs"] if run["order"] in orders and key in run["measures"]]
    values = [value for run in runs for value in tested_part(run["measures"][key])["values"]]
    return float(np.mean(values or [np.nan]))


def block_spread(key: str, task: Json) -> float:
    """Return the SD that turns one participant's values into z-scores, or NaN if there is none.

    It is that of their blocks. That of their run means would leave only ±0.71 with two conditions,
    and a t that means nothing.
    """
    values = np.array(task["measures"][key]["values"])
    return float(values.std(ddof=1)) if np.ptp(values) > 0 else np.nan


def percent_drop(erd_db: float) -> float:
    """Return an ERD in dB as the percentage by which the power fell: 3 dB is about 50 %."""
    return float(100 * (1 - 10 ** (-erd_db / 10)))
