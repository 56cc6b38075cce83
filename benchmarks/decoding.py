"""Accuracy on public recordings: calibrate on each subject's R04, then decode R08 and R12."""

import os
import tempfile
from pathlib import Path

import mne
import numpy as np

import rtbci

DATA = Path(os.environ.get("RTBCI_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
SUBJECTS = (1, 2, 3, 4, 7, 8, 9, 10, 11, 12, 15, 16)


def with_shuffled_labels(file: Path, folder: Path, rng: np.random.Generator) -> Path:
    raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
    names = raw.annotations.description
    names[names != "T0"] = rng.permutation(names[names != "T0"])
    raw.save(path := folder / f"{file.stem}_raw.fif", verbose="error")
    return path


def accuracy(protocol: str, subject: int, data: Path, is_shuffled: bool = False) -> float:
    files = [data / "eegmmidb" / f"S{subject:03d}R{run:02d}.edf" for run in (4, 8, 12)]
    whole = rtbci.load_protocol(protocol)
    decoder_alone = whole.model_copy(update={"signals": {"decoder": whole.signals["decoder"]}})
    with tempfile.TemporaryDirectory() as out:
        if is_shuffled:
            rng = np.random.default_rng(subject)
            files = [with_shuffled_labels(file, Path(out), rng) for file in files]
        runs = rtbci.replay(decoder_alone, files, out, markers="T0=rest,T1=left,T2=right")
    return float(np.mean([run.summary["decoder"]["accuracy"] for run in runs[1:]]))


def main() -> None:
    for protocol, is_shuffled in (
        ("lotte2017", False),
        ("mi_training", False),
        ("mi_training", True),
    ):
        scores = np.array([accuracy(protocol, each, DATA, is_shuffled) for each in SUBJECTS])
        error = scores.std(ddof=1) / np.sqrt(len(scores))
        labels = "shuffled" if is_shuffled else "true"
        print(f"{protocol}, {labels} labels: {scores.mean():.3f} ± {error:.3f}", flush=True)


if __name__ == "__main__":
    main()
