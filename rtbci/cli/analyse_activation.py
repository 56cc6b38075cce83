"""ERD, laterality and BOLD change by run, with group tests (Perronnet et al. 2017)."""

from argparse import _ArgumentGroup

from rtbci.cli.options import named_path, read_band, read_names


def add_arguments(group: _ArgumentGroup) -> None:
    add = group.add_argument
    add("--rest", metavar="PHASE", help="the phase that tasks are compared with (default: rest)")
    add("--tasks", type=read_names, metavar="A,B", help="the task phases (default: all but rest)")
    add(
        "--band",
        type=read_band,
        metavar="8-12",
        help="for ERD and laterality (default: 8-12 Hz)",
    )
    add(
        "--volumes",
        type=named_path,
        action="append",
        metavar="RUN=FOLDER",
        help="a run's name or path, and its scanner files, for the BOLD change at the peak",
    )
    add("--skip", type=int, metavar="N", help="volumes before each run's start (default: 0)")
    add(
        "--search",
        choices=("left-motor", "all"),
        help="where to look for the peak (default: left-motor)",
    )
