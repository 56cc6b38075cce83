"""The skill metrics of a finished run, from the exact means of all its epochs."""

import math
from collections.abc import Mapping

from rtbci.arrays import Floats
from rtbci.dsp.distinctiveness import chance, distinctiveness
from rtbci.dsp.means import cluster_of
from rtbci.dsp.separation import separation, separation_interval, tangent_blocks
from rtbci.messages import Json
from rtbci.signals.kinds.skill.settings import SkillSettings


def compare_groups(
    settings: SkillSettings,
    trials: Mapping[str, list[Floats]],
    phases: Mapping[str, list[int]],
    is_corrected: bool,
) -> Json:
    """Return a summary's distinctiveness and tests, from each epoch's matrix and phase number."""
    exact = {name: cluster_of(each) for name, each in trials.items() if len(each) > 1}
    summary: Json = dict.fromkeys(("class_dis", "class_dis_chance", "class_dis_p"))
    for (metric, name), comparison in settings.comparisons().items():
        value = level = p_value = math.nan
        groups = [trials[group] for group in comparison]
        blocks = [phases[group] for group in comparison]
        if all(group in exact for group in comparison):
            value = distinctiveness(*(exact[group] for group in comparison))
            level, p_value = chance(groups, value, blocks)
        numbers = {"": value, "_chance": level, "_p": p_value}
        if is_corrected:
            numbers |= _exactly_corrected(groups, blocks, value, level)
        for suffix, number in numbers.items():
            if name:
                summary.setdefault(metric + suffix, {})[name] = number
            else:
                summary[metric + suffix] = number
    return summary


def _exactly_corrected(
    groups: list[list[Floats]], blocks: list[list[int]], value: float, level: float
) -> dict[str, float]:
    """Return the corrected form of a distinctiveness and its chance level, by their keys' ends."""
    keys = [f"_corrected{suffix}" for suffix in ("", "_chance", "_low", "_high")]
    if math.isnan(value):
        return dict.fromkeys(keys, math.nan)
    classes = tangent_blocks(groups, blocks)
    found = separation(*classes)
    # Both forms share one permutation test, so they are above chance together or not at all.
    corrected_level = found.at(level / value) if value else math.nan
    numbers = (found.value, corrected_level, *separation_interval(*classes))
    return dict(zip(keys, numbers, strict=True))
