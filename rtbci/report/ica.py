"""What `--ica` removed, for the methods of an analysis."""

from collections import Counter

from rtbci.analysis.ica import LEAST_PROBABILITY
from rtbci.messages import Json


def ica_text(results: Json, fitted_to: str, sought: str) -> str:
    if not results["options"]["ica"]:
        return "No artefacts were removed."
    people = results["participants"].values() if "participants" in results else [results]
    labels = Counter(each["label"] for person in people for each in person["ica"]["removed"])
    kinds = ", ".join(f"{count} {label}" for label, count in labels.most_common())
    total = sum(person["ica"]["components"] for person in people)
    return (
        f"Extended infomax ICA was fitted to {fitted_to}, blind to the classes. "
        f"Components that ICLabel took for {sought} with a probability of "
        f"{LEAST_PROBABILITY:g} or more were removed without inspection: {labels.total()} of "
        f"{total}{f' ({kinds})' if kinds else ''}."
    )
