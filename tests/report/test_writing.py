import base64
import re
from xml.etree import ElementTree

from rtbci.report.page import Chart, Page, Section, Table
from rtbci.report.style import house_style, new_figure
from rtbci.report.writing import write_assets, write_page

TEXT = '=<b x="1">$\\nope$ 手\x07'


def test_a_users_text_stays_text_in_the_page_its_figures_and_its_tables(tmp_path):
    with house_style():
        figure, axes = new_figure()
        axes[0, 0].set_title(TEXT)
        chart = Chart(f"../{TEXT}", TEXT, figure, [TEXT], [[0.1 + 0.2]])
        table = Table("table", TEXT, [TEXT, "mean"], [[TEXT, float("nan")]])
        page = Page(TEXT, TEXT, [TEXT], [Section(TEXT, [TEXT, [TEXT], chart, table])])
        write_page(page, tmp_path / "report.html")
        write_assets(page, tmp_path / "files")

    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b x" not in html and not re.search(r'(src|href)="(?!data:|#)', html)
    svg = base64.b64decode(re.search(r'svg\+xml;base64,([^"]+)', html)[1])
    assert TEXT[:-1] in "".join(ElementTree.fromstring(svg).itertext())
    assert (tmp_path / "files" / "table.tsv").read_text(encoding="utf-8").count("\"'=<b") == 2
    (numbers,) = (tmp_path / "files").glob("*nope*.tsv")
    assert numbers.read_text(encoding="utf-8").endswith("\n0.30000000000000004\n")
