"""The contrast-to-noise ratio on a public visual run, with the ROI chosen on its other half."""

import argparse
import tarfile
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.bold.feedback import Design, block_effect, contrast_to_noise, feedback
from benchmarks.decoding import DATA
from rtbci.arrays import Floats
from rtbci.messages import Json
from rtbci.scanner.folder import read_folder
from rtbci.scanner.localizer import BlockDesign, localize
from rtbci.scanner.preprocess import Preprocessor
from rtbci.scanner.volume import VolumeImage

SKIP, TR, VOXELS = 5, 1.97, 30
HALVES = (slice(SKIP, SKIP + 80), slice(SKIP + 80, SKIP + 150))  # each begins with a rest
SHIFTS = (-5, 5)  # a quarter of the period; half of it would only swap task and rest
WITH_MOTION: Json = {"motion": True}


@dataclass(frozen=True)
class HeldOut:
    """One half as a live session measures it, with the other half as its localizer."""

    design: Design
    box: Floats
    best: Floats
    motion: Floats

    def feedback(self, roi: Floats, denoise: Json | bool) -> tuple[Design, Floats]:
        return self.design, feedback(self.design, roi, roi, self.motion, denoise)

    def shifted(self, shift: int) -> "HeldOut":
        """Keep the ROIs, and give the denoising and the judging a wrong design."""
        return replace(self, design=replace(self.design, shift=shift))


def held_out(volumes: Sequence[VolumeImage], shift: int = 0, block: int = 10) -> list[HeldOut]:
    """Return both halves. Another `shift` or `block` gives the localizer a wrong design too."""
    halves = []
    for judged, other in (HALVES, HALVES[::-1]):
        own, localizer = (Design(len(volumes[half]), TR, shift, block) for half in (judged, other))
        design = BlockDesign(TR, other.start, tuple(localizer.blocks))
        found = localize(volumes[other], design, "all", voxels=VOXELS)
        masks = localize(volumes[other], design, "all").best, found.best
        rows = [
            [*(each.voxels[mask].mean(dtype=np.float64) for mask in masks), *each.motion]
            for each in map(Preprocessor(found.reference, TR), volumes[judged])
        ]
        table = np.array(rows)
        halves.append(HeldOut(own, table[:, 0], table[:, 1], table[:, 2:]))
    return halves


def print_row(title: str, halves: Sequence[tuple[Design, Floats]]) -> None:
    cells = (f"{contrast_to_noise(*h):.2f} (p = {block_effect(*h).p_value:.2g})" for h in halves)
    print(f"| {title} | {' | '.join(cells)} |")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(DATA / "mri/visual-run/dicom.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        volumes = read_folder(Path(folder)).volumes
    halves = held_out(volumes)
    print("| Series | First half | Second half |\n|---|---|---|")
    for roi in ("box", "best"):
        print_row(f"{roi}, intensity", [(each.design, getattr(each, roi)) for each in halves])
        for denoise in (False, True, WITH_MOTION):
            series = [each.feedback(getattr(each, roi), denoise) for each in halves]
            print_row(f"{roi}, denoise: {denoise}", series)
    wrong = {f"shifted by {s}": [each.shifted(s) for each in halves] for s in SHIFTS}
    wrong |= {f"shifted by {s}, localizer too": held_out(volumes, s) for s in SHIFTS}
    wrong["blocks of 7, localizer too"] = held_out(volumes, block=7)
    for title, both in wrong.items():
        print_row(title, [each.feedback(each.best, WITH_MOTION) for each in both])


if __name__ == "__main__":
    main()
