"""The folder that an analysis writes: results.json, report.html, and the page's exhibits."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.recording.atomic import write_whole
from rtbci.report.page import Page
from rtbci.report.style import house_style
from rtbci.report.writing import write_assets, write_page

RESULTS_FORMAT = 1


def results_header(analysis: str) -> Json:
    return {"format": RESULTS_FORMAT, "analysis": analysis, "rtbci": version("rtbci")}


def earlier_files(out: Path, analysis: str, has_entries: bool = False) -> list[Path]:
    """Return what this analysis wrote here the last time, and refuse another's folder.

    With `has_entries` the results are by name, and each entry has the header.
    """
    try:
        earlier = json.loads((out / "results.json").read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return []
    except ValueError:
        earlier = None
    if has_entries:
        earlier = next(iter(earlier.values()), None) if isinstance(earlier, dict) else None
    if not isinstance(earlier, dict) or earlier.get("analysis") != analysis:
        raise InputError(f"{out} holds the results of something else. Choose another --out.")
    return [file for file in out.iterdir() if file.name in earlier.get("files", ())]


def remove_outdated(files: list[Path]) -> None:
    """A figure from other options would pass for one of the new ones."""
    for file in files:
        file.unlink(missing_ok=True)


@contextmanager
def saving_results(results: Json, out: Path) -> Iterator[None]:
    """Write the results as they are at the end, so that the numbers are kept if the page fails."""
    try:
        yield
    finally:
        write_whole(out / "results.json", json.dumps(results, indent=1) + "\n")


def write_page_files(make_page: Callable[[], Page], out: Path) -> tuple[Page, list[str]]:
    """Return the page, and the names of the files that it became."""
    with house_style():
        page = make_page()
        write_page(page, out / "report.html")
        return page, ["report.html", *write_assets(page, out)]
