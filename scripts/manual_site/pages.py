"""MkDocs hooks that make a site of pages which are written to be read in the repository too."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
_PAGE = re.compile(r"\]\(([\w-]+\.md)\)")
_OUTSIDE = re.compile(r"\[([^][]+)\]\(\.\./([^)#]+)[^)]*\)")


def on_config(config: MkDocsConfig) -> None:
    """Read the navigation from the index: a tab for each heading, and a group for each row."""
    index = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    config.nav = [{"Home": "index.md"}]
    for section in index.split("\n## ")[1:]:
        title, *lines = section.splitlines()
        rows = [line.split("|") for line in lines if line.startswith("|") and _PAGE.search(line)]
        config.nav.append({title: [{row[1].strip(): _PAGE.findall(row[2])} for row in rows]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    """The site holds only docs/, so each other file that a page links to gets a page."""
    pages = files.documentation_pages()
    for path in sorted({path for p in pages for _, path in _OUTSIDE.findall(p.content_string)}):
        if content := _listing(path):
            content = f"---\nsearch: {{exclude: true}}\n---\n# {path}\n\n{content}\n"
            files.append(File.generated(config, f"repository/{path}.md", content=content))


def on_page_markdown(markdown: str, **_: Any) -> str:
    # A repository's viewer needs `\|` for a bar in a table's code, and MkDocs would show both.
    markdown = re.sub(r"`[^`\n]+`", lambda code: code[0].replace("\\|", "|"), markdown)
    return _OUTSIDE.sub(r"[\1](repository/\2.md)", markdown)


def _listing(path: str) -> str | None:
    target = ROOT / path
    if target.is_dir():
        return "This is a folder of rtbci's source code. Open it in your copy."
    if target.is_file():
        return f"````{target.suffix[1:]}\n{target.read_text(encoding='utf-8')}\n````"
    return None  # the build then reports the link
