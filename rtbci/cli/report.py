"""Write one HTML file with the findings of a run, a session, a participant or a study."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rtbci.cli.options import read_names
from rtbci.errors import RtbciError, require_extra


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", type=Path, metavar="DIR", help="a run, or any folder of runs")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: DIR/report.html")
    parser.add_argument(
        "--assets", type=Path, metavar="FOLDER", help="also save findings.json, SVG and TSV files"
    )
    parser.add_argument("--runs", type=read_names, metavar="A,B", help="only the runs so named")


def main(args: Namespace) -> None:
    _require_libraries()
    from rtbci.api.reporting import write_report
    from rtbci.printing import tell

    report = write_report(args.source, args.out, args.assets, args.runs or ())
    for line in (*report.findings, f"Report: {report.path}"):
        tell(line)
    if report.failures:
        raise RtbciError("\n".join(["the report leaves out:", *report.failures]))


def _require_libraries() -> None:
    for module in ("jinja2", "matplotlib", "statsmodels"):
        require_extra(module, "report", "A report")


def add_no_report(parser: ArgumentParser) -> None:
    parser.add_argument("--no-report", action="store_true", help="write no report at the end")


@contextmanager
def reporting_on(session: Path, is_wanted: bool) -> Iterator[None]:
    """Write a session's report however it ends, if it has recorded anything."""
    from rtbci.recording.folders import run_folders

    earlier = run_folders(session)
    try:
        yield
    finally:
        if is_wanted:
            _report_or_say_why(session, earlier)


def _report_or_say_why(session: Path, earlier: list[tuple[int, str, Path]]) -> None:
    from rtbci.printing import tell
    from rtbci.recording.folders import run_folders

    try:
        if run_folders(session) == earlier:
            return
        _require_libraries()
        from rtbci.api.reporting import write_report

        tell(f"Report: {write_report(session).path}")
    except (Exception, KeyboardInterrupt) as error:  # the session's own outcome must stand
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        tell(f"No report: {cause}. The runs are saved, and `rtbci report {session}` tries again.")
