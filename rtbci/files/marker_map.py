"""Reads the text of `--markers`, such as `T0=rest,T1=left,"mi,2,0"=right`."""

import re

from rtbci.errors import InputError

_EXAMPLE = 'Write it like T0=rest,T1=left, and quote a marker that holds , or = like "a,b"=left.'
# A quote counts only at the start of an entry, so that `don't=rest` needs none.
_ENTRY = re.compile(r"""\s*(?P<quoted>"(?:[^"]|"")*"|'(?:[^']|'')*')?(?P<rest>[^,]*),?""")


def parse_marker_map(text: str) -> dict[str, str]:
    """Return the phase for each marker. A bare `rest` means `rest=rest`."""
    mapping: dict[str, str] = {}
    for entry in _ENTRY.finditer(text):
        if not (written := entry[0].removesuffix(",").strip()):
            continue
        parts = [part.strip() for part in entry["rest"].split("=")]
        if quoted := entry["quoted"]:
            parts[0] = quoted[1:-1].replace(2 * quoted[0], quoted[0]) + parts[0]
        if len(parts) > 2 or not all(parts):
            raise InputError(f"--markers: '{written}' is not one marker and one phase. {_EXAMPLE}")
        key, phase = parts[0], parts[-1]
        if mapping.setdefault(key, phase) != phase:
            raise InputError(
                f"--markers: '{key}' starts both '{mapping[key]}' and '{phase}'. Keep one of them. "
                'If it is part of a marker with commas, quote that like "a,b"=left.'
            )
    if not mapping:
        raise InputError(f"--markers: no marker is named. {_EXAMPLE}")
    return mapping


def as_key(name: str) -> str:
    """Return a marker's name as it has to be written in `--markers`."""
    needs_quotes = re.search(r"""[,=]|^["'\s]|\s$""", name)
    return '"' + name.replace('"', '""') + '"' if needs_quotes else name
