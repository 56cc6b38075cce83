"""The participant's results so far, as the plain charts between runs."""

import math
from collections.abc import Sequence

from rtbci.messages import Json
from rtbci.results.advice import entry_with
from rtbci.scenes import ProgressChart

RUNS_SHOWN = 6


def progress_charts(summaries: Sequence[Json]) -> tuple[ProgressChart, ...]:
    summaries = summaries[-RUNS_SHOWN:]
    charts = (_clarity_chart(summaries), _accuracy_chart(summaries))
    return tuple(chart for chart in charts if chart)


def _clarity_chart(summaries: Sequence[Json]) -> ProgressChart | None:
    # As a multiple of chance, runs of different lengths can stand side by side.
    multiples = [_times_chance(entry_with(summary, "class_stab")) for summary in summaries]
    if all(map(math.isnan, multiples)):
        return None
    top = max(2.0, *(each for each in multiples if not math.isnan(each)))
    captions = tuple("" if math.isnan(each) else f"{each:.1f}×" for each in multiples)
    heights = tuple(each / top for each in multiples)
    return ProgressChart("How clear your patterns were", heights, captions, 1 / top)


def _times_chance(skill: Json | None) -> float:
    if skill and len(skill["trials"]) > 1:
        value, chance = skill["class_dis"], skill["class_dis_chance"]
    elif skill and "rest_dis" in skill:
        (value,), (chance,) = skill["rest_dis"].values(), skill["rest_dis_chance"].values()
    else:
        return math.nan
    return float(value / chance) if value and chance else math.nan


def _accuracy_chart(summaries: Sequence[Json]) -> ProgressChart | None:
    decoders = [entry_with(summary, "confusion") or {} for summary in summaries]
    if not (judged := [each for each in decoders if each.get("accuracy") is not None]):
        return None
    shares = tuple(each["accuracy"] if each in judged else math.nan for each in decoders)
    captions = tuple("" if math.isnan(share) else f"{share:.0%}" for share in shares)
    return ProgressChart(
        "How often you were understood", shares, captions, judged[-1]["accuracy_chance"]
    )
