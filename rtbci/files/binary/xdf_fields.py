"""The fields of an XDF stream's header, from what pyxdf returns."""

from typing import Any

Stream = dict[str, Any]  # as pyxdf returns it


def child(element: Any, tag: str) -> Any:
    """Return the first child of an XML element, which pyxdf gives as a dict of lists."""
    return element[tag][0] if isinstance(element, dict) and element.get(tag) else None


def child_text(element: Any, tag: str) -> str:
    text = child(element, tag)
    return text.strip() if isinstance(text, str) else ""


def field(stream: Stream, tag: str) -> str:
    return child_text(stream["info"], tag)


def channel_entries(stream: Stream) -> list[Any]:
    """Return each column's XML element, or None for each if there is no telling which is whose."""
    listed = child(child(stream["info"], "desc"), "channels")
    channels = listed.get("channel", []) if isinstance(listed, dict) else []
    count = int(field(stream, "channel_count"))
    return channels if len(channels) == count else [None] * count


def nominal_rate(stream: Stream) -> float:
    return float(field(stream, "nominal_srate"))


def is_text(stream: Stream) -> bool:
    return field(stream, "channel_format") == "string"
