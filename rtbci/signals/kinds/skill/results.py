"""The skill metrics as results: what each means, and how a summary's entry is read."""

from msgspec.structs import replace

from rtbci.messages import Json
from rtbci.signals.results import Aspect, Measure, Score, SignalResults

REST = "rest"

CLASS_DIS = Measure(
    "classDis",
    "ratio",
    is_dimensionless=True,
    key="class_dis",
    aspect=Aspect.BETWEEN_CLASSES,
    meaning="classDis is how far the classes' EEG lies apart, over its spread.",
    depends_on_count=True,
)
REST_DIS = replace(
    CLASS_DIS,
    title="restDis",
    key="rest_dis",
    aspect=Aspect.AGAINST_REST,
    meaning="restDis is how far a class's EEG lies from rest, over their spread.",
)
CLASS_STAB = replace(
    CLASS_DIS,
    title="classStab",
    key="class_stab",
    aspect=Aspect.STABILITY,
    meaning="classStab is higher the more alike a class's trials are.",
)
CORRECTED = {
    plain.key: replace(
        plain,
        title=f"corrected {plain.title}",
        key=f"{plain.key}_corrected",
        meaning=f"Corrected {plain.title} is its square less what sampling adds: about 0 without "
        "an effect, and the same for few trials as for many.",
        depends_on_count=False,
        replaces=plain.key,
    )
    for plain in (CLASS_DIS, REST_DIS)
}
# Beside its corrected form, the article's measure is shown and answers no question.
BESIDE = {
    plain.key: replace(plain, aspect=Aspect.OTHER, direction=0) for plain in (CLASS_DIS, REST_DIS)
}


def read_results(entry: Json) -> SignalResults:
    """Read what `Skill.summary` stored. The first computation has no corrected measures."""
    trials, blocks = entry["trials"], entry.get("blocks") or entry["trials"]
    rest = {REST: entry["rest_epochs"]} if REST_DIS.key in entry else {}

    def score(measure: Measure, name: str, epochs: dict[str, int]) -> Score:
        keys = [measure.key + suffix for suffix in ("", "_chance", "_low", "_high")]
        value, level, low, high, p_value = (
            entry.get(key, {}).get(name) if name else entry.get(key)
            for key in (*keys, f"{measure.replaces or measure.key}_p")
        )
        own = {name: blocks[name]} if name else blocks
        return Score(measure, value, name, level, p_value, low, high, epochs, own)

    def both(plain: Measure, name: str, epochs: dict[str, int]) -> list[Score]:
        corrected = CORRECTED[plain.key]
        measures = (corrected, BESIDE[plain.key]) if corrected.key in entry else (plain,)
        return [score(measure, name, epochs) for measure in measures]

    def stated(scores: list[Score]) -> list[str]:
        return [f"{each.measure.title} {each.text}" for each in reversed(scores)]

    scores = both(CLASS_DIS, "", trials) if len(trials) > 1 else []
    lines = [", ".join(stated(scores))] if scores else []
    for name, count in trials.items():
        against = both(REST_DIS, name, {name: count} | rest) if rest else []
        steady = score(CLASS_STAB, name, {name: count})
        scores += [*against, steady]
        words = [f"{name}, {count} epochs", *stated(against)]
        words.append("classStab " + ("n/a" if steady.value is None else f"{steady.value:.3g}"))
        lines.append(", ".join(words))
    return SignalResults(scores, trials | rest, sum(entry["left_out"].values()), lines)
