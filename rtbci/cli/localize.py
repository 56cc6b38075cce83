"""Place a left and a right ROI from the volumes of an fMRI localizer."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path

from rtbci.errors import InputError, require_extra
from rtbci.scanner.orders import MOST_BEST_VOXELS


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="DICOM, PAR/REC or NIfTI files")
    add("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder")
    add("--tr", type=float, metavar="SECONDS", help="from volume to volume (default: the header's)")
    add("--skip", type=_count, default=0, metavar="N", help="dummy volumes at the start")
    add(
        "--blocks",
        type=_blocks,
        metavar="11-20,31-40",
        help="task volumes, from 1, after the skip (default: 20 s of rest and of task in turn)",
    )
    add(
        "--search",
        choices=("left-motor", "all"),
        default="left-motor",
        help="where to look for the peak (default: left-motor)",
    )
    add("--voxels", type=_voxels, metavar="N", help="take the N best voxels (default: a box)")
    add("--series", metavar="LABEL", help="which series (default: the latest that is long enough)")


def main(args: Namespace) -> None:
    for module in ("nibabel", "pydicom", "matplotlib"):
        require_extra(module, "mri", "`rtbci localize`")
    from rtbci.printing import tell
    from rtbci.progress import progress_bar
    from rtbci.recording.environment import one_blas_thread
    from rtbci.scanner.folder import read_folder
    from rtbci.scanner.localizer import LEAST_VOLUMES, describe_peak, doubts, localize, make_design
    from rtbci.scanner.roi_files import require_unused, save

    require_unused(args.out)
    length = args.skip + (args.blocks[-1][1] if args.blocks else LEAST_VOLUMES)
    scan = read_folder(args.folder, args.series, length)
    for note in scan.notes:
        tell(note)
    try:
        design = make_design(scan.volumes, args.tr, args.skip, args.blocks)
        with one_blas_thread(), progress_bar("Realigning", total=1) as bar:
            found = localize(scan.volumes, design, args.search, bar.move_to, args.voxels)
    except InputError as error:
        raise InputError(f"{args.folder}: {error}") from error
    save(found, args.out)
    blocks = ",".join(f"{first}-{last}" for first, last in design.blocks)
    tell(f"{len(found.numbers)} volumes, TR {design.tr_s:g} s, task at {blocks}.")
    tell(describe_peak(found))
    for doubt in doubts(found):
        tell(f"Warning: {doubt}")
    tell(f"Check the ROIs in {args.out / 'rois.png'}.")


def _count(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,6}", text):
        raise ArgumentTypeError(f"'{text}' is not a number of volumes, such as 0 or 5")
    return int(text)


def _voxels(text: str) -> int:
    if not (re.fullmatch(r"[0-9]{1,6}", text) and 1 <= int(text) <= MOST_BEST_VOXELS):
        raise ArgumentTypeError(f"'{text}' is not a number of voxels from 1 to {MOST_BEST_VOXELS}")
    return int(text)


def _blocks(text: str) -> list[tuple[int, int]]:
    blocks, end = [], 0
    for part in text.split(","):
        match = re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", part.strip())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not end < first <= last:
            raise ArgumentTypeError(
                f"'{part}' does not fit: give ranges from 1 that rise and do not overlap, "
                "such as 11-20,31-40"
            )
        blocks.append((first, last))
        end = last
    return blocks
