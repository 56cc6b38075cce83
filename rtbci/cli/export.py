"""Write a run, a session or a study as a BIDS data set."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rtbci.errors import RtbciError, require_extra


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="DIR", help="a run, or any folder of runs")
    parser.add_argument(
        "--bids", type=Path, required=True, metavar="OUT", help="a new or empty folder"
    )


def main(args: Namespace) -> None:
    for module in ("mne_bids", "pybv"):
        require_extra(module, "bids", "`rtbci export`")
    from rtbci.bids.export import export_bids
    from rtbci.printing import tell
    from rtbci.progress import progress_bar
    from rtbci.wording import counted

    with progress_bar("Exporting", total=1) as bar:
        export = export_bids(args.source, args.bids, bar.move_to)
    for note in export.notes:
        tell(note)
    runs, participants = counted(export.runs, "run"), counted(export.participants, "participant")
    tell(f"{args.bids}: {runs} of {participants}.")
    if export.failures:
        left_out = f"the export leaves out {counted(len(export.failures), 'run')}:"
        raise RtbciError("\n".join([left_out, *export.failures]))
