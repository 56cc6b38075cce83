"""The manual's commands, files and links, taken from its own pages."""

import re
import shlex
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

import rtbci
from rtbci.cli import _build_parser
from rtbci.rig import load_rig
from rtbci.study.design import load_design

ROOT = Path(__file__).parents[1]
PAGES = sorted(
    [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    + [page for top in ("examples", "stimuli", "tests") for page in (ROOT / top).rglob("README.md")]
)
TUTORIALS = [ROOT / "docs" / "first-session.md", ROOT / "docs" / "first-study.md"]
SHORTER = {"duration: 5 s": "duration: 2.75 s", "repeat: 4": "repeat: 1"}  # enough to analyse
PARSER = _build_parser()
NOBODY_THERE = ["--unattended", "--display", "none"]


@cache
def tokens(page):
    blocks = MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def shown(kind, pages=PAGES):
    return [(page, token) for page in pages for token in tokens(page) if token.type == kind]


def commands(text):
    """The arguments of each rtbci command, with [optional] parts kept and the first of a|b."""
    lines = [line for line in text.replace("\\\n", " ").splitlines() if line.startswith("rtbci ")]
    plain = (re.sub(r"[][…]|\|\w+| > .*", "", line) for line in lines)
    return [shlex.split(line, comments=True)[1:] for line in plain]


def file_name(block):
    """A block is a file to save if it begins with its name as a comment."""
    found = re.match(r"# (\S+\.yaml)\n", block.content)
    return found and found[1]


def anchors(page):
    parts = tokens(page)
    titles = [parts[n + 1].content for n, each in enumerate(parts) if each.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_tutorials_work_as_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for _, block in shown("fence", TUTORIALS):
        if name := file_name(block):
            text = re.sub("|".join(SHORTER), lambda found: SHORTER[found[0]], block.content)
            Path(name).write_text(text, encoding="utf-8")
        for words in commands(block.content):
            status, out, error = cli(*words, *(NOBODY_THERE if words[0] == "run" else []))
            assert status == 0, (words, out, error)
            printed += out

    assert printed.count("identical bit for bit") == 2
    assert rtbci.read_run("replayed/01-training").summary["eeg_lat"]["valid_ticks"]["right"] > 0
    assert Path("data/sub-pilot/ses-01/report.html").is_file()
    assert "without a power analysis" in Path("trial/report.html").read_text(encoding="utf-8")
    assert Path("results/report.html").is_file()
    participants = Path("deposit/participants.tsv").read_text(encoding="utf-8")
    assert re.search(r"^sub-01\t.*\b(feedback|sham)\b", participants, re.MULTILINE)


def test_every_command_in_a_block_parses():
    found = [words for _, block in shown("fence") for words in commands(block.content)]
    assert len(found) > 40
    for words in found:
        assert PARSER.parse_args(words).main, words


def test_every_command_in_a_sentence_has_the_flags_that_it_names(capsys):
    """Sentences leave out required arguments, so the parser is asked for its help instead."""
    found = [(p, words) for p, code in shown("code_inline") for words in commands(code.content)]
    assert len(found) > 40
    for page, words in found:
        depth = 2 if words[0] in ("study", "analyse") else 1
        with pytest.raises(SystemExit):
            PARSER.parse_args([*filter(str.islower, words[:depth]), "--help"])
        known = set(re.findall(r"--[\w-]+", capsys.readouterr().out))
        assert {word for word in words if word.startswith("--")} <= known, (page.name, words)


def test_every_whole_file_loads(tmp_path):
    loaders = {"runs": rtbci.load_protocol, "arms": load_design, "inputs": load_rig}
    loaded = set()
    for page, block in shown("fence"):
        keys = re.findall(r"^(\w+):", block.content, re.MULTILINE)
        kind = next((key for key in loaders if key in keys), None)
        if block.info == "yaml" and "format" in keys and kind:
            path = tmp_path / (file_name(block) or f"{page.stem}.yaml")
            path.write_text(block.content, encoding="utf-8")
            loaders[kind](path)
            loaded.add(kind)
    assert loaded == set(loaders)


def links():
    for page, token in shown("link_open") + shown("image"):
        address = unquote(token.attrs.get("href") or token.attrs["src"])
        if not re.match(r"\w+:", address):
            path, _, anchor = address.partition("#")
            yield page, (page.parent / path).resolve() if path else page, anchor


def test_every_link_leads_somewhere():
    broken = [
        (page.name, target.name, anchor)
        for page, target, anchor in links()
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_gallery_shows_every_shipped_protocol():
    shipped = {path.stem for path in ROOT.glob("protocols/*.yaml")}
    targets = [target for page, target, _ in links() if page.name == "gallery.md"]
    assert {target.stem for target in targets if target.suffix == ".png"} == shipped


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "index.md"
    listed = {index.resolve(), *(target for page, target, _ in links() if page == index)}
    assert {page.resolve() for page in ROOT.glob("docs/*.md")} - listed == set()
