"""Text files as editors and spreadsheets really save them."""

import codecs
from pathlib import Path

from rtbci.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes) -> str:
    """Return text with plain line ends from UTF-8, UTF-16, UTF-32 or Windows-1252 bytes."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, most_bytes: int) -> str:
    """Read a text file of at most `most_bytes`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a file. Give the path of the file itself.")
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from error
    if len(content) > most_bytes:
        raise InputError(
            f"{path}: the file is larger than the limit of {most_bytes // 1000:,} kB. "
            "Check that it is the right file."
        )
    text = decode(content)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text.")
    return text
