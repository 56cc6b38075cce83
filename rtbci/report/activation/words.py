"""Headings, amounts and the methods' text, for the participant's page and the group's."""

from rtbci.analysis.activation.csp import FOLDS, PERMUTATIONS
from rtbci.analysis.activation.maps import LEAST_FOR_AVERAGE_REFERENCE
from rtbci.analysis.activation.measures import describe
from rtbci.analysis.activation.motion import BAND_HZ
from rtbci.messages import Json
from rtbci.wording import band_text, show

INTERVAL_COLUMNS = ("Mean", "95 % from", "95 % to")
IN_SAMPLE = (
    "In-sample figures are the paper's: the filter or the peak is chosen on the blocks that it "
    "then measures, so they are above zero even on noise, and are not tested."
)


def heading(key: str) -> str:
    measure = describe(key)
    return f"{measure.title} ({measure.unit})"


def interval_cells(estimate: Json) -> list[object]:
    return [estimate["mean"], estimate["low"], estimate["high"]]


def amount(key: str, estimate: Json) -> str:
    unit = describe(key).unit
    text = show(estimate["mean"]) + ("" if unit == "index" else f" {unit}")
    if estimate["low"] is None:
        return f"{text} (one value, so no interval)"
    return f"{text} (95 % interval {show(estimate['low'])} to {show(estimate['high'])})"


def against_shifted(key: str, measure: Json) -> str:
    """Return a sentence on what was tested, if that is not the measure itself."""
    if (excess := measure.get("above_shifted")) is None or not excess["n"]:
        return ""
    return f" Corrected for its bias without a task, it was {amount(key, excess)}."


def _left_out(options: Json) -> str:
    if options["keep_motion"]:
        return "Gaps are left out; motion and other artefacts are not."
    return (
        "Gaps are left out, and so is motion: the time of a volume over the rig's motion limit "
        f"and of the one before, and each second in which most motor channels have over "
        f"{options['motion']:g} times their median amplitude at {band_text(BAND_HZ)}. Smaller "
        "movements, muscle and blinks stay in."
    )


def methods(results: Json) -> list[str]:
    keys = {key.partition(":")[0] for task in results["tasks"].values() for key in task["measures"]}
    low, high = results["options"]["band"]
    texts = [
        f"After Perronnet et al. (2017). A block is a task phase and the "
        f"'{results['options']['rest']}' phase before it. For EEG, each phase loses 1 s at both "
        f"ends, or an eighth if that is less. {_left_out(results['options'])}"
    ]
    if "erd" in keys:
        texts.append(
            f"ERD is the fall in mean log power at {low:g}–{high:g} Hz through the stronger filter "
            f"of the first CSP pair, fitted to the other blocks of all runs in up to {FOLDS} "
            "folds. As in the paper, the sign is turned where the stronger filter sees a rise. "
            f"A participant's p comes from {PERMUTATIONS} refits with rest and task swapped at "
            "random, with Holm's correction for the number of tasks. The other measures have "
            "t-tests over blocks, corrected together."
        )
    if "eeg_laterality" in keys:
        texts.append(
            "EEG laterality is the online index, from −1 to 1, on 2 s windows. It is positive "
            "where the left hemisphere's rhythm falls more, as is expected for the right hand. "
            "Without an effect it leans to the side whose power varies more, so that bias is "
            "subtracted before the test. The bias is the index's mean when the blocks are "
            "shifted to other times of the run."
        )
    if keys & {"psc", "psc_peak_in_sample"}:
        texts.append(
            "BOLD values are means over the last 60 % of a block's volumes. BOLD change is in "
            "percent of the run's mean after a 100 s high-pass, so about half the step from rest. "
            "BOLD laterality is the online one: the left ROI's change from rest minus the right's."
        )
    if "psc_peak_in_sample" in keys:
        texts.append(
            "The peak is the highest t of task against rest, summed over runs, in realigned and "
            "unsmoothed volumes. Each run is measured in a 3×3×3 box at the other runs' peak."
        )
    texts.append(
        "Maps show mean log power against the rest before, from 1 s Hann windows, and are not "
        f"tested. With {LEAST_FOR_AVERAGE_REFERENCE} channels or more they use the average "
        "reference."
    )
    return texts
