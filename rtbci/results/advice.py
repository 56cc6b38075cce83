"""Tells the operator which case a participant is in, since accuracy alone hides it.

The cases follow the discussion in Lotte and Jeunet (2017).
"""

import math
from dataclasses import dataclass

from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.messages import Json

LEAST_TRIALS = 5  # with fewer, hardly any pattern could beat chance
STALE_MARGIN = 0.15  # of cross-validated accuracy over the decoder's own
_ONE_SIDED_Z = 1.645


@dataclass(frozen=True)
class Advice:
    case: str
    text: str


def advise(skill: Json, decoder: Json | None) -> Advice:
    """Judge a run by its skill signal's summary, and its decoder's if it has one."""
    classes = list(skill["trials"])
    if min(skill["blocks"].values()) < LEAST_TRIALS:
        return Advice("too_few_trials", f"Too few trials to judge: a class needs {LEAST_TRIALS}.")
    is_distinct = _is_significant(skill["class_dis_p"])
    # Any one class may show it, so each gets its share of the 5 %.
    modulated = [
        name for name, p in skill.get("rest_dis_p", {}).items() if _is_significant(p, len(classes))
    ]
    is_good = is_distinct if len(classes) > 1 else bool(modulated)
    if is_distinct and decoder and _is_stale(decoder):
        return Advice(
            "stale_decoder",
            f"Good patterns, but a stale decoder: {_class_dis(skill)}, and a decoder trained on "
            f"this run would reach {decoder['cv_accuracy']:.0%} where the present one has "
            f"{decoder['accuracy']:.0%} (chance {decoder['accuracy_chance']:.0%}). "
            "Retrain: record the calibration run again.",
        )
    floors = skill.get("class_stab_chance", {})
    if unstable := [n for n in classes if skill["class_stab"][n] < (floors.get(n) or 0)]:
        return Advice(
            "unstable",
            f"Unstable patterns: {_by_class('classStab', skill, 'class_stab', unstable)}, so the "
            "trials vary more than rest does. Ask for one strategy, and check for movement.",
        )
    rest_dis = _by_class("restDis", skill, "rest_dis", classes) if "rest_dis" in skill else ""
    if is_good:
        numbers = _class_dis(skill) if len(classes) > 1 else rest_dis
        like_rest = [name for name in classes if rest_dis and name not in modulated]
        weak = (
            f" Against rest, {' and '.join(like_rest)} shows no clear change." if like_rest else ""
        )
        return Advice("good", f"Good patterns: {numbers}.{weak} Carry on.")
    if modulated:
        return Advice(
            "alike",
            f"Modulation, but alike for the classes: {rest_dis}, yet {_class_dis(skill)}. "
            "Ask for imagery that differs more, with the other hand relaxed.",
        )
    if not rest_dis:
        return Advice("unknown", "The classes are not distinct. Add `rest` epochs to learn why.")
    return Advice(
        "no_modulation",
        f"No modulation against rest: {rest_dis}. Have them make the movement, then imagine its "
        "feel, and check the electrodes.",
    )


def advice_on(summary: Json) -> Advice | None:
    """Judge a run by its first skill signal and its first decoder."""
    skill, decoder = entry_with(summary, "class_stab"), entry_with(summary, "confusion")
    return advise(skill, decoder) if skill else None


def entry_with(summary: Json, key: str) -> Json | None:
    return next((e for e in summary.values() if isinstance(e, dict) and key in e), None)


def _is_significant(p_value: float | None, tests: int = 1) -> bool:
    return p_value is not None and p_value <= SIGNIFICANCE / tests


def _is_stale(decoder: Json) -> bool:
    accuracy, possible = decoder["accuracy"], decoder["cv_accuracy"]
    if accuracy is None or possible is None or decoder["trained"]:
        return False
    mean, trials = (possible + accuracy) / 2, sum(decoder["trials"].values())
    margin = max(STALE_MARGIN, _ONE_SIDED_Z * math.sqrt(2 * mean * (1 - mean) / trials))
    return bool(possible > decoder["cv_accuracy_chance"] and possible - accuracy >= margin)


def beside_chance(value: float | None, chance: float | None, form: str = ".2f") -> str:
    if value is None or chance is None:
        return "n/a" if value is None else f"{value:{form}}"
    return f"{value:{form}} (chance {chance:{form}})"


def _class_dis(skill: Json) -> str:
    return f"classDis is {beside_chance(skill['class_dis'], skill['class_dis_chance'])}"


def _by_class(title: str, skill: Json, key: str, classes: list[str]) -> str:
    numbers = (
        f"{beside_chance(skill[key][n], skill[key + '_chance'][n])} for {n}" for n in classes
    )
    return f"{title} is {' and '.join(numbers)}"
