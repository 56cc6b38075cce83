"""Writes a `Page` as one self-contained HTML file, and its tables and charts as TSV and SVG."""

import base64
import io
import re
import warnings
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path

import jinja2
import msgspec
from matplotlib.figure import Figure

from rtbci.recording.atomic import write_whole
from rtbci.recording.folders import make_folder
from rtbci.recording.tables import table_text
from rtbci.report.page import Chart, Page, Table
from rtbci.results.verdict import Finding
from rtbci.wording import show

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def write_page(page: Page, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rtbci.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": show, "file_name": _file_name}
    environment.filters["svg_link"] = lambda chart: _link("image/svg+xml", _svg(chart.figure))
    environment.filters["tsv_link"] = lambda each: _link("text/tab-separated-values", _tsv(each))
    environment.tests |= {"chart": _is_chart, "table": lambda part: isinstance(part, Table)}
    html = environment.get_template("page.html").render(page=page, version=version("rtbci"))
    make_folder(path.parent)
    write_whole(path, html.encode(errors="replace"))


def write_assets(page: Page, folder: Path) -> list[str]:
    """Write each exhibit's numbers as TSV and each figure as SVG, and return the files' names."""
    texts = {}
    for exhibit in page.exhibits():
        texts[f"{_file_name(exhibit)}.tsv"] = _tsv(exhibit)
        if isinstance(exhibit, Chart):
            texts[f"{_file_name(exhibit)}.svg"] = _svg(exhibit.figure)
    make_folder(folder)
    for name, text in texts.items():
        write_whole(folder / name, text)
    return list(texts)


def write_findings(page: Page, folder: Path) -> None:
    """Write findings.json: the page's answers, warnings and sentences, with their numbers."""
    verdict = page.verdict
    numbered = {finding.text: finding for finding in verdict.findings}
    content = {
        "modulated": verdict.modulated,
        "distinct": verdict.distinct,
        "improved": verdict.improved,
        "warnings": verdict.leading_warnings,
        "findings": [numbered.get(text, Finding("remark", text)) for text in page.findings],
    }
    text = msgspec.json.encode(content, enc_hook=lambda number: number.tolist())  # NaN is null
    write_whole(make_folder(folder) / "findings.json", msgspec.json.format(text) + b"\n")


def _is_chart(part: object) -> bool:
    return isinstance(part, Chart)


def _file_name(exhibit: Table | Chart) -> str:
    return re.sub(r"[^\w-]+", "-", exhibit.name)[:120]


def _tsv(exhibit: Table | Chart) -> str:
    return table_text(exhibit.columns, exhibit.rows)


@lru_cache(maxsize=64)
def _svg(figure: Figure) -> str:
    text = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser supplies it
        figure.savefig(text, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return _NOT_IN_XML.sub(" ", text.getvalue())


def _link(media_type: str, text: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(text.encode(errors='replace')).decode()}"
