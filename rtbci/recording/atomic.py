"""Writing a file so that a crash or a full disk leaves no half of it under its name."""

from pathlib import Path

from rtbci.replacing import move_into_place


def write_whole(path: Path, content: str | bytes) -> None:
    """Write under a temporary name and then rename, which replaces any old file in one step."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        move_into_place(partial, path)
    finally:
        partial.unlink(missing_ok=True)
