"""How well laterality tells right- from left-hand imagery, at the sensors and in source space."""

import tempfile

import numpy as np
from decoding import DATA, SUBJECTS
from scipy.stats import mannwhitneyu, wilcoxon

import rtbci
from rtbci.protocol.load import Protocol

SKIPPED_SECONDS = 2.0  # until the power's window lies inside the trial
PAIRS = {
    "bipolar": ("FC1 - CP1", "FC2 - CP2"),
    "laplacian": (
        "C3 - 0.25 * FC3 - 0.25 * CP3 - 0.25 * C1 - 0.25 * C5",
        "C4 - 0.25 * FC4 - 0.25 * CP4 - 0.25 * C2 - 0.25 * C6",
    ),
    **{
        method: tuple({"region": name, "filter": method} for name in ("left_m1", "right_m1"))
        for method in ("eloreta", "lcmv")
    },
}


def with_every_pair() -> Protocol:
    """Return the shipped protocol, with one laterality for each pair of derivations."""
    fields = rtbci.load_protocol("source_laterality").model_dump(mode="json")
    power, laterality = fields["signals"]["mu_left"], fields["signals"]["eeg_lat"]
    for name, pair in PAIRS.items():
        sides = {"left": f"{name}_left", "right": f"{name}_right"}
        for signal, derivation in zip(sides.values(), pair, strict=True):
            fields["signals"][signal] = power | {"derivation": derivation}
        fields["signals"][name] = laterality | sides
    return Protocol.model_validate(fields)


def areas_under_curve(protocol: Protocol, subject: int) -> list[float]:
    """Return how often a right-hand trial has a higher mean laterality than a left-hand one."""
    files = [DATA / "eegmmidb" / f"S{subject:03d}R{run:02d}.edf" for run in (4, 8, 12)]
    trials: dict[str, list[list[float]]] = {"left": [], "right": []}
    with tempfile.TemporaryDirectory() as out:
        for run in rtbci.replay(protocol, files, out, markers="T0=rest,T1=left,T2=right"):
            ticks = np.genfromtxt(run.folder / "signals.tsv", delimiter="\t", names=True)
            events = np.genfromtxt(
                run.folder / "events.tsv", delimiter="\t", names=True, dtype=None, encoding="utf-8"
            )
            for event in events[events["trial_type"] != "rest"]:
                since = ticks["time"] - event["onset"]
                own = ticks[(since >= SKIPPED_SECONDS) & (since < event["duration"])]
                trials[event["trial_type"]].append([np.nanmean(own[name]) for name in PAIRS])
    wins = mannwhitneyu(trials["right"], trials["left"]).statistic
    return list(wins / len(trials["right"]) / len(trials["left"]))


def main() -> None:
    protocol = with_every_pair()
    scores = np.array([areas_under_curve(protocol, subject) for subject in SUBJECTS])
    for name, own in zip(PAIRS, scores.T, strict=True):
        line = f"{name}: AUC {own.mean():.3f} ± {own.std(ddof=1) / np.sqrt(len(own)):.3f}"
        for sensors, theirs in zip(PAIRS, scores.T[:2], strict=False):
            if name != sensors:
                p = wilcoxon(own, theirs).pvalue
                line += f"; above {sensors} in {np.sum(own > theirs)} of {len(own)}, p = {p:.3f}"
        print(line)


if __name__ == "__main__":
    main()
