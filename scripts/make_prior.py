"""Makes the shipped prior for the left and right hand with `rtbci train`, and draws its patterns.

    python scripts/make_prior.py FOLDER            writes the prior and the manual's picture
    python scripts/make_prior.py FOLDER --check    compares with the shipped prior instead

FOLDER holds runs of the EEG Motor Movement/Imagery Dataset, such as S001R04.edf.
"""

import argparse
import csv
import json
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rtbci import cli
from rtbci.decoding.prior import HANDS, hands_prior
from rtbci.models import Model
from rtbci.recording.model_files import model_files, read_model
from rtbci.report.sessions.brain_charts import band_name, draw_maps
from rtbci.report.style import house_style
from rtbci.results.confounds.frames import Band

SUBJECTS = (1, 2, 3, 4, 7, 8, 9, 10, 11, 12, 15, 16)
RUNS = (4, 8, 12)  # imagined opening and closing of the left or right fist
PICTURE = Path(__file__).parents[1] / "docs" / "images" / "prior.png"
CREDIT = {
    "notice": "Contains information from the EEG Motor Movement/Imagery Dataset 1.0.0 (Gerwin "
    "Schalk and colleagues, Wadsworth Center; PhysioNet), which is made available under the Open "
    "Data Commons Attribution License v1.0.",
    "data": "https://physionet.org/content/eegmmidb/1.0.0/",
    "licence": "https://opendatacommons.org/licenses/by/1-0/",
    "cite": [
        "Schalk G, McFarland DJ, Hinterberger T, Birbaumer N, Wolpaw JR. BCI2000: a general-purpose"
        " brain-computer interface (BCI) system. IEEE Trans Biomed Eng 51(6):1034-1043, 2004.",
        "Goldberger AL, et al. PhysioBank, PhysioToolkit, and PhysioNet: components of a new "
        "research resource for complex physiologic signals. Circulation 101(23):e215-e220, 2000.",
    ],
    "subjects": SUBJECTS,
    "runs": RUNS,
}


def train(recordings: Path, work: Path, out: Path) -> Model:
    folders = [work / f"S{subject:03d}" for subject in SUBJECTS]
    for folder in folders:
        folder.mkdir()
        for run in RUNS:
            shutil.copy(recordings / f"{folder.name}R{run:02d}.edf", folder)
    options = ["--markers", "T0=rest,T1=left,T2=right", "--out", str(out)]
    if status := cli.main(["train", "mi_training", *map(str, folders), *options]):
        sys.exit(status)
    model = read_model(out, "decoder")
    return Model.of(model.about | {"credit": CREDIT}, model.unpacked())


def differences(made: Model, shipped: Model) -> list[str]:
    """Computers round differently, so the arrays need not be equal to the last bit."""
    ours, theirs = made.unpacked(), shipped.unpacked()
    if json.dumps(made.about) != json.dumps(shipped.about) or ours.keys() != theirs.keys():
        return ["the description"]
    return [name for name in ours if not np.allclose(ours[name], theirs[name], 1e-5, 1e-6)]


def draw(table: Path) -> None:
    with table.open(encoding="utf-8") as lines:
        rows = list(csv.DictReader(lines, delimiter="\t"))
    values = {(row["band"], row["channel"]): float(row["correlation"]) for row in rows}
    channels = list(dict.fromkeys(row["channel"] for row in rows))
    pattern = [[values.get((band_name(b), name), np.nan) for name in channels] for b in Band]
    with house_style():
        drawn = draw_maps({"right": np.array(pattern)}, channels, "Correlation", 0.3)
        assert drawn is not None
        drawn[0].savefig(PICTURE, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recordings", type=Path, metavar="FOLDER")
    parser.add_argument("--check", action="store_true", help="write no prior, and compare")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the report in this folder")
    args = parser.parse_args()
    with TemporaryDirectory() as work:
        out = args.out or Path(work, "trained")
        model = train(args.recordings, Path(work), out)
        if args.check:
            if found := differences(model, hands_prior()):
                sys.exit(f"The shipped prior differs in {', '.join(found)}.")
            print("The shipped prior is reproduced.")
            return
        for path, content in model_files(HANDS.stem, model, "").items():
            HANDS.with_name(Path(path).name).write_bytes(content)
        draw(out / "patterns-decoder.tsv")


if __name__ == "__main__":
    main()
