"""Analyse recordings: connectivity, features, activation, coupling or whole-brain."""

from argparse import SUPPRESS, ArgumentParser, Namespace, _ArgumentGroup
from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.cli.options import (
    add_file_options,
    named_path,
    read_band,
    read_classes,
    read_names,
    read_span,
    read_whole_number,
    whole_number_from,
)
from rtbci.errors import RtbciError, require_extra

if TYPE_CHECKING:
    from rtbci.messages import Json
    from rtbci.report.page import Page

_ANALYSES = {
    "connectivity": (
        "How well PLV, Granger causality and wPLI tell two classes apart, and where in the head."
    ),
    "features": (
        "Find the places, bands and times that tell two classes apart (Alonso-Valerdi 2015)."
    ),
    "activation": (
        "ERD, laterality and BOLD change by run, with group tests (Perronnet et al. 2017)."
    ),
    "coupling": "Whether an EEG rhythm and the BOLD signal go together, beyond the task.",
    "whole-brain": "Maps of task against rest, for each participant and for the group.",
}
_ROLES = {"baseline": "before feedback", "training": "with feedback", "transfer": "after feedback"}


def add_arguments(parser: ArgumentParser) -> None:
    analyses = parser.add_subparsers(dest="analysis", metavar="ANALYSIS", required=True)
    add_options = {
        "connectivity": _add_connectivity,
        "features": _add_features,
        "activation": _add_activation,
        "coupling": _add_coupling,
        "whole-brain": _add_whole_brain,
    }
    for name, summary in _ANALYSES.items():
        own = analyses.add_parser(name, help=summary, description=summary)
        _add_common(own)
        if name != "whole-brain":
            _add_eeg_options(own)
        # What is not given keeps the default of the analysis's `Options`.
        group = own.add_argument_group(name, argument_default=SUPPRESS)
        add_options[name](group)
        own.set_defaults(option_names=[action.dest for action in group._group_actions])


def main(args: Namespace) -> None:
    options = {name: getattr(args, name) for name in args.option_names if name in args}
    analyse = _analyse_images if args.analysis == "whole-brain" else _analyse_eeg
    results, page = analyse(args, options)
    from rtbci.printing import tell

    for line in (*page.findings, f"Report: {args.out / 'report.html'}"):
        tell(line)
    if results["failures"]:
        raise RtbciError("\n".join(["the rest is analysed, but not these:", *results["failures"]]))


def _analyse_images(args: Namespace, options: "Json") -> "tuple[Json, Page]":
    for module in ("jinja2", "joblib", "nilearn", "pydicom", "SimpleITK"):
        require_extra(module, "analysis,mri", "`rtbci analyse whole-brain`")
    from rtbci.analysis.whole_brain.options import WholeBrainOptions
    from rtbci.api.whole_brain import analyse_whole_brain
    from rtbci.files.markers import parse_marker_map

    _warn_of_misfiled_runs(args.files)
    markers = {} if args.markers is None else parse_marker_map(args.markers)
    settings = WholeBrainOptions(**options)
    return analyse_whole_brain(args.files, args.out, settings, args.runs, markers)


def _analyse_eeg(args: Namespace, options: "Json") -> "tuple[Json, Page]":
    # These two include the 'analysis' extra, so naming them first saves a second installation.
    if getattr(args, "ica", False):
        require_extra("mne_icalabel", "ica", "--ica")
    if args.cluster:
        require_extra("distributed", "cluster", "--cluster")
    for module in ("jinja2", "joblib", "networkx", "statsmodels"):
        require_extra(module, "analysis", "`rtbci analyse`")
    from rtbci.analysis.loading import ReadOptions
    from rtbci.api.analysing import analyse
    from rtbci.api.opening import amplifier_of, make_hints
    from rtbci.files.markers import parse_marker_map

    _warn_of_misfiled_runs(args.files)
    reading = ReadOptions(
        None if args.markers is None else parse_marker_map(args.markers),
        make_hints(args.rate, args.labels, args.board, args.stream),
        None if args.rig is None else amplifier_of(args.rig),
    )
    return analyse(
        args.analysis, args.files, args.out, reading, options, args.runs, args.jobs, args.cluster
    )


def _warn_of_misfiled_runs(paths: list[Path]) -> None:
    from rtbci.printing import tell
    from rtbci.recording.ownership import misfiled_under

    for warning in (each for path in paths for each in misfiled_under(path)):
        tell(f"Warning: {warning}")


def _add_common(parser: ArgumentParser) -> None:
    add = parser.add_argument
    what = "one participant's recordings, or folders: runs, sessions, a study, a BIDS data set"
    add("files", nargs="+", type=Path, metavar="FILE", help=what)
    add("--out", required=True, type=Path, metavar="DIR", help="for the results and their report")
    add("--markers", metavar="T0=rest,...", help="the markers that start phases")
    add("--runs", type=read_names, metavar="A,B", help="only the runs or BIDS tasks of these names")
    add("--debug", action="store_true", default=SUPPRESS, help="show the traceback of an error")


def _add_eeg_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    jobs = whole_number_from(1, 9999)
    add("--jobs", type=jobs, metavar="N", help="participants at a time (default: one a core)")
    add("--cluster", metavar="ADDRESS", help="a dask scheduler, or `local` to start one")
    add_file_options(parser)


def _add_connectivity(group: _ArgumentGroup) -> None:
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


def _add_features(group: _ArgumentGroup) -> None:
    add = group.add_argument
    classes = "two phases (default: left,right); prepare_A and prepare_B are their preparation"
    add("--classes", type=read_classes, metavar="A,B", help=classes)
    add("--cue", metavar="NAME", help="what the trials vary, to be compared (default: cue)")
    add("--seed", type=read_whole_number, metavar="N", help="for folds and ICA (default: 0)")
    add("--ica", action="store_true", help="remove eye and heart components with ICLabel")
    sessions = "each run's session, to test on the next one (default: as recorded)"
    add("--sessions", type=read_names, metavar="1,1,2", help=sessions)


def _add_tasks(group: _ArgumentGroup) -> None:
    add = group.add_argument
    add("--rest", metavar="PHASE", help="the phase that tasks are compared with (default: rest)")
    add("--tasks", type=read_names, metavar="A,B", help="the task phases (default: all but rest)")


def _add_activation(group: _ArgumentGroup) -> None:
    add = group.add_argument
    _add_tasks(group)
    add(
        "--band",
        type=read_band,
        metavar="8-12",
        help="for ERD and laterality (default: 8-12 Hz)",
    )
    loud = "leave out seconds with this many times the usual amplitude (default: 4)"
    add("--motion", type=float, metavar="FACTOR", help=loud)
    add("--keep-motion", action="store_true", help="leave no EEG out for motion")
    for role, what in _ROLES.items():
        named = f"the runs {what}; * is any text (default: by the protocol's roles)"
        add(f"--{role}", type=read_names, metavar="A,B", help=named)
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


def _add_coupling(group: _ArgumentGroup) -> None:
    add = group.add_argument
    add("--band", type=read_band, metavar="LOW-HIGH", help="in Hz (default: 8-12)")
    channels = "where the rhythm is measured (default: over each hand area)"
    add("--channels", type=read_names, metavar="A,B", help=channels)
    add("--seed", type=read_whole_number, metavar="N", help="for the shifts (default: 0)")


def _add_whole_brain(group: _ArgumentGroup) -> None:
    add = group.add_argument
    _add_tasks(group)
    add("--fmriprep", type=Path, metavar="DIR", help="take the images from fMRIPrep's output")
    volumes = "a run's name or path, and its scanner files, which are then realigned"
    add("--volumes", type=named_path, action="append", metavar="RUN=FOLDER", help=volumes)
    skip = "volumes before each run's start (default: the rig's `skip`, or 0)"
    add("--skip", type=read_whole_number, metavar="N", help=skip)
    add("--smoothing", type=float, metavar="MM", help="the Gaussian's full width (default: 8)")
    add("--mni", action="store_true", help="bring one participant to MNI space, as a group is")
    permutations = "for the group's threshold (default: 5000)"
    add("--permutations", type=read_whole_number, metavar="N", help=permutations)
    add("--seed", type=read_whole_number, metavar="N", help="for the permutations (default: 0)")


def _window(text: str) -> tuple[float, float]:
    return read_span(text, "s", "1-4 or 0.5-2.5 s")
