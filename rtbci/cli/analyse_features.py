"""Find the places, bands and times that tell two classes apart (Alonso-Valerdi 2015)."""

from argparse import _ArgumentGroup

from rtbci.cli.options import read_classes, read_whole_number


def add_arguments(group: _ArgumentGroup) -> None:
    add = group.add_argument
    classes = "two phases (default: left,right); prepare_A and prepare_B are their preparation"
    add("--classes", type=read_classes, metavar="A,B", help=classes)
    add("--cue", metavar="NAME", help="what the trials vary, to be compared (default: cue)")
    add("--seed", type=read_whole_number, metavar="N", help="for the folds (default: 0)")
