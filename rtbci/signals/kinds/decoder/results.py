"""A decoder's measures, and how they are read from its entry in summary.json."""

from msgspec.structs import replace

from rtbci.messages import Json
from rtbci.signals.results import Aspect, Measure, Score, SignalResults, beside_chance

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
    online, validated = (
        Score(each, entry[each.key], chance=entry[f"{each.key}_chance"], epochs=entry["trials"])
        for each in (ACCURACY, CV_ACCURACY)
    )
    lines = []
    if online.value is not None:
        lines.append(f"accuracy {online.text}")
        for name, decoded in entry["confusion"].items():
            share, chance = entry["class_accuracy"][name], entry["class_accuracy_chance"][name]
            taken = ", ".join(f"{count} as {other}" for other, count in decoded.items())
            lines.append(f"{name} {beside_chance(share, chance, is_percent=True)}: {taken}")
    lines.append(f"cross-validated {validated.text}")
    return SignalResults(
        [online, validated], entry["trials"], sum(entry["left_out"].values()), lines
    )
