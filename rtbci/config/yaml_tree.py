"""YAML as a tree of dicts, lists and strings that remembers its lines.

Every scalar stays the text that was typed, and the field that receives it decides what it is.
So `010`, `off` and `1:30` hold no surprises.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from rtbci.errors import InputError

MOST_BYTES = 256_000
MOST_DEPTH = 20
MOST_VALUES = 50_000  # with every alias written out

Place = tuple[str | int, ...]


def place_text(where: str, place: Place) -> str:
    """Return the start of a message, such as `my.yaml:12: runs[1].name`. Lists count from 1."""
    keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)
    return f"{where}: {keys.lstrip('.')[:200]}".rstrip(": ")


@dataclass(frozen=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    line: int
    size: int = 1
    depth: int = 1

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.plain() for node in self.value]
        return self.value

    def line_of(self, place: Place) -> int:
        """Return the line of `place`, or of as much of it as exists."""
        if place and isinstance(self.value, dict) and place[0] in self.value:
            return self.value[str(place[0])].line_of(place[1:])
        if place and isinstance(self.value, list) and place[0] in range(len(self.value)):
            return self.value[int(place[0])].line_of(place[1:])
        return self.line


def parse_yaml(text: str, where: str) -> Node:
    """Parse one YAML document. `where` names it in messages."""
    plain = text.replace("\N{NO-BREAK SPACE}", " ")  # as pasted from a web page
    try:
        return _Builder(YAML(typ="safe", pure=True).parse(plain), where).document()
    except MarkedYAMLError as error:
        line = (error.problem_mark or error.context_mark).line + 1
        in_tabs = "'\\t'" in str(error.problem)
        way_out = "Use spaces, not tabs." if in_tabs else "Check indents, brackets and quotes."
        raise InputError(f"{where}:{line}: not valid YAML: {error.problem}. {way_out}") from error
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        # The last three escape from the scanner, on a bad escape or %YAML line.
        cause = str(error).partition("\n")[0]
        raise InputError(f"{where}: not valid YAML: {cause}. Save it as plain text.") from error


def _composed(text: str) -> str:
    """Join accents to their letters, which macOS may save apart. A file's name stays as it is."""
    is_path = re.search(r"[/\\]|\.\w{2,4}$", text)
    return text if is_path else unicodedata.normalize("NFC", text)


class _Builder:
    """Builds from parser events, so that limits hold before anything large exists."""

    def __init__(self, stream: Iterator[Any], where: str) -> None:
        self._events = stream
        self._where = where
        self._anchors: dict[str, Node] = {}

    def document(self) -> Node:
        root = None
        for event in self._events:
            if isinstance(event, events.NodeEvent):
                node = self._node(event, level=1)
                if root is not None and node.value is not None:
                    raise self._error(node.line, "a second document starts here. Keep only one.")
                root = root or node
        if root is None or not isinstance(root.value, dict):
            raise self._error(1, "no `key: value` lines were found. Start from a shipped file.")
        return root

    def _error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._where}:{line}: {message}")

    def _node(self, event: Any, level: int) -> Node:
        line = event.start_mark.line + 1
        too_deep = f"this is nested more than {MOST_DEPTH} deep. Check the brackets."
        if level > MOST_DEPTH:
            raise self._error(line, too_deep)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, f"*{event.anchor} has no &{event.anchor} above. Add one.")
            return self._anchors[event.anchor]
        if isinstance(event, events.ScalarEvent):
            is_null = not event.style and event.value in ("", "~", "null")
            node = Node(None if is_null else _composed(event.value), line)
        else:
            children = list(self._children(level + 1))
            is_list = isinstance(event, events.SequenceStartEvent)
            size = 1 + sum(child.size for child in children)
            depth = 1 + max((child.depth for child in children), default=0)
            node = Node(children if is_list else self._mapping(children), line, size, depth)
        if node.depth > MOST_DEPTH:  # through aliases
            raise self._error(line, too_deep)
        if node.size > MOST_VALUES:
            raise self._error(line, f"this holds more than {MOST_VALUES:,} values. Shorten it.")
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _children(self, level: int) -> Iterator[Node]:
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            yield self._node(event, level)

    def _mapping(self, children: list[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, node in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key.value, str):
                raise self._error(key.line, "a key must be plain text. Check the colons.")
            if key.value in own:
                first = own[key.value].line
                message = f"'{key.value}' is already set on line {first}. Remove one of them."
                raise self._error(key.line, message)
            if key.value == "<<":
                merged = self._merge(node) | merged
            else:
                own[key.value] = Node(node.value, key.line, node.size, node.depth)
        return merged | own

    def _merge(self, node: Node) -> dict[str, Node]:
        merged: dict[str, Node] = {}
        for part in node.value if isinstance(node.value, list) else [node]:
            if not isinstance(part.value, dict):
                raise self._error(
                    node.line,
                    "`<<` can only merge `key: value` pairs. Give it an alias of such pairs.",
                )
            merged = part.value | merged
        return merged
