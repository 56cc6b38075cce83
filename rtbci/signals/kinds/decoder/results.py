"""A decoder's measures, and how they are read from its entry in summary.json."""

from msgspec.structs import replace

from rtbci.decoding.scores import hits_bound
from rtbci.messages import Json
from rtbci.signals.results import Aspect, Measure, Score, SignalResults
from rtbci.wording import percent

ACCURACY = Measure(
    "accuracy",
    "share of trials",
    is_dimensionless=True,
    is_percent=True,
    key="accuracy",
    aspect=Aspect.ACCURACY,
    meaning="Accuracy is the share of trials decoded rightly.",
)
CV_ACCURACY = replace(
    ACCURACY,
    title="cross-validated accuracy",
    key="cv_accuracy",
    aspect=Aspect.CROSS_VALIDATED,
    meaning="",
)


def read_results(entry: Json) -> SignalResults:
    """Read what `Decoder.summary` stored."""
    trials = entry["trials"]
    online, validated = (
        Score(
            each,
            entry[each.key],
            chance=entry[f"{each.key}_chance"],
            epochs=trials,
            by_class=entry.get(f"class_{each.key}", {}),
        )
        for each in (ACCURACY, CV_ACCURACY)
    )
    if validated.chance is not None:  # the stored bound takes the folds to be independent
        total = sum(trials.values())
        bound = hits_bound(total, max(trials.values()) / total, is_cross_validated=True)
        validated = replace(validated, chance=max(validated.chance, bound))
    parts = []
    if online.value is not None:
        for name, decoded in entry["confusion"].items():
            parts.append(f"{name} {decoded[name]} of {sum(decoded.values())} correct")
    share = "n/a" if validated.value is None else percent(validated.value)
    parts.append(f"cross-validated {share}")
    left_out = sum(entry["left_out"].values())
    return SignalResults([online, validated], trials, left_out, [", ".join(parts)])
