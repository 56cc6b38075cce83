"""How well PLV, Granger causality and wPLI tell two classes apart, and where in the head."""

from argparse import _ArgumentGroup
from pathlib import Path

from rtbci.cli.options import read_band, read_classes, read_span, read_whole_number


def add_arguments(group: _ArgumentGroup) -> None:
    add = group.add_argument
    add("--classes", type=read_classes, metavar="A,B", help="two phases (default: left,right)")
    add("--band", type=read_band, metavar="LOW-HIGH", help="in Hz (default: 8-13)")
    window = "seconds after the phase's start (default: 1-4); before it, like --window=-2-0"
    add("--window", type=_window, metavar="FROM-TO", help=window)
    order = "lags for Granger causality (default: 5)"
    add("--order", type=read_whole_number, metavar="N", help=order)
    add("--trees", type=read_whole_number, metavar="N", help="in each forest (default: 100)")
    seed = "for folds, forests and ICA (default: 0)"
    add("--seed", type=read_whole_number, metavar="N", help=seed)
    add("--ica", action="store_true", help="remove eye, muscle and heart components with ICLabel")
    add("--sources", action="store_true", help="add PLV between regions of the brain")
    atlas = "the regions: NIfTI labels in MNI space, or aparc+aseg.mgz (default: geometric patches)"
    add("--atlas", type=Path, metavar="FILE", help=atlas)
    add("--atlas-names", type=Path, metavar="FILE", help="a table of the labels' numbers and names")
    head = "a FreeSurfer subject's folder or a -fwd.fif, for all participants (default: fsaverage)"
    add("--head", type=Path, metavar="PATH", help=head)


def _window(text: str) -> tuple[float, float]:
    return read_span(text, "s", "1-4 or 0.5-2.5 s")
