"""A MkDocs hook that puts the reference, read from the code, where a page has `<!-- NAME -->`."""

import json
import re
from argparse import SUPPRESS, Action, ArgumentParser, _SubParsersAction
from collections.abc import Iterator
from html import escape
from inspect import cleandoc
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo

from rtbci.cli import _build_parser
from rtbci.config.kinds import Kinds
from rtbci.config.settings import Settings
from rtbci.protocol.load import Protocol
from rtbci.rig import Rig
from rtbci.study.design import StudyDesign

_FILES = {"protocol": Protocol, "rig": Rig, "study": StudyDesign}


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(r"^<!-- reference: (\w+) -->$", _reference, markdown, flags=re.MULTILINE)


def _reference(mark: re.Match[str]) -> str:
    if mark[1] == "commands":
        return "\n".join(_commands(_build_parser()))
    return "\n".join(_keys(_FILES[mark[1]], "", {}))


def _commands(parser: ArgumentParser, summary: str = "") -> Iterator[str]:
    depth = parser.prog.count(" ") + 1
    usage = " ".join(parser.format_usage().split()[1:]).replace(" [-h]", "")
    yield f"{'#' * max(depth, 2)} {parser.prog}\n\n{_cell(parser.description or summary)}\n"
    yield f"<p><code>{escape(usage)}</code></p>\n"
    groups = [action for action in parser._actions if isinstance(action, _SubParsersAction)]
    common = ("help", "debug") if depth > 1 else ()
    actions = [a for a in parser._actions if a not in groups and a.dest not in common]
    if rows := [_argument(parser, action) for action in actions if action.help != SUPPRESS]:
        yield from ("| Argument | Meaning |", "|---|---|", *rows, "")
    for group in groups:
        summaries = {choice.dest: choice.help or "" for choice in group._choices_actions}
        for name, command in group.choices.items():
            yield from _commands(command, summaries.get(name, ""))


def _argument(parser: ArgumentParser, action: Action) -> str:
    formatter = parser._get_formatter()
    meaning = formatter._expand_help(action) if action.help else ""
    meaning = re.sub(r"(?<![`\w-])--[\w-]+", r"`\g<0>`", meaning) if "`" not in meaning else meaning
    return f"| `{formatter._format_action_invocation(action)}` | {_cell(meaning)} |"


def _keys(model: type[Settings], title: str, seen: dict[type, str]) -> Iterator[str]:
    """Yield a table of these settings, then those of the settings within that have none yet."""
    model.model_rebuild()
    seen[model] = title
    rows, within = [], []
    for name, field in model.model_fields.items():
        key = field.alias or name
        parts = list(_parts(field.rebuild_annotation()))
        notes = [_cell(field.description or "")]
        if choices := [c for p in parts if get_origin(p) is Literal for c in get_args(p)]:
            notes.append(f"Choices: {', '.join(f'`{choice}`' for choice in choices)}.")
        if key in ("kind", "source") and ": " in title and not notes[0] and not choices:
            notes.append(f"Which kind this is, such as `{title.rpartition(': ')[2]}`.")
        links = []
        for kind, inner in _inner_settings(parts):
            if inner not in seen:
                seen[inner] = f"{title} › {key}".removeprefix(" › ") + (kind and f": {kind}")
                within.append(inner)
            links.append(f"[{kind or seen[inner] or 'top level'}](#{_anchor(seen[inner])})")
        if links:
            notes.append(f"See {', '.join(links)}.")
        rows.append(f"| `{key}` | {_default(field)} | {' '.join(notes)} |")
    yield f"{'###' if '›' in title else '##'} {title or 'Top level'} {{#{_anchor(title)}}}\n"
    yield _cell(cleandoc(model.__doc__ or "").partition("\n\n")[0]) + "\n"
    yield from ("| Key | If left out | Meaning |", "|---|---|---|", *rows, "")
    for inner in within:
        yield from _keys(inner, seen[inner], seen)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _inner_settings(parts: list[Any]) -> list[tuple[str, type[Settings]]]:
    """Return each built-in kind that a key takes, or else its settings, by their first key."""
    for part in parts:
        if isinstance(part, Kinds):
            return [(kind, part.load(kind)) for kind in part._built_in]
    classes = (part for part in parts if isinstance(part, type) and not get_origin(part))
    found = [each for each in dict.fromkeys(classes) if issubclass(each, Settings)]
    return [(next(iter(each.model_fields)) if len(found) > 1 else "", each) for each in found]


def _default(field: FieldInfo) -> str:
    """Defaults are held in base units, so the key's own type writes them as a user would."""
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Settings):
        return "its keys' defaults"
    if value is None or value in ("", (), {}):
        return ""
    adapter = TypeAdapter(Annotated[field.rebuild_annotation(), None])
    return f"`{_written(adapter.dump_python(value, mode='json', warnings=False))}`"


def _written(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_written(each)}" for key, each in value.items()) + "}"
    text = value if isinstance(value, str) else json.dumps(value)
    return re.sub(r"(?<![\d.])(\d+)\.0(?![\d.])", r"\1", text)  # 2.0 s, but not 127.0.0.1


def _anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title) or "top-level"


def _cell(text: str) -> str:
    """Put text on one line, and keep what is outside backticks from being read as markup."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"([|*\[])", r"\\\1", escape(part, quote=False)) for part in parts[::2]]
    return "`".join(parts)
