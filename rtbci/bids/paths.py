"""Takes the lab's folders out of exported text, and leaves other slashes alone.

`/cue/left/on` and "C3 /C4 for 1/2 of the run" look like paths. So what begins with a slash counts
as one only if it ends in a file's name, or begins in a usual or existing folder.
"""

import re
from pathlib import Path

_USUAL_FOLDERS = {
    "home", "users", "root", "mnt", "media", "volumes", "net", "nfs", "srv", "opt", "usr", "var",
    "tmp", "private", "data", "scratch", "storage",
}  # fmt: skip
_SYSTEM_FOLDERS = {"run", "dev", "sys", "proc"}  # they hold no recordings, and may begin a marker

_WORD = r"[^\s/\\]+"
_FILE = rf"{_WORD}\.[A-Za-z]\w{{1,4}}\b"
_WORDS = rf"(?!{_FILE}\s|{_WORD}[.,;:]\s){_WORD}(?: {_WORD}){{1,5}}(?<!:)"  # not up to C:
# Before a slash, several words may be prose. They are a folder if more of a path follows, or if
# they are a name such as `My Data`.
_FOLDER = (
    rf"{_WORD}[/\\]+|{_WORDS}\\+|{_WORDS}/(?={_WORD}/|{_FILE})"
    r"|[A-Z][^\W\d]+(?: [A-Z][^\W\d]+){1,3}/"
)
_PATH = re.compile(
    r"(?<![\w/\\.])(?:(?P<sure>file:/+(?:[A-Za-z]:/)?|[A-Za-z]:[/\\]+|~\w*[/\\]|\\\\|(?<!:)//(?=\w))"
    rf"|[/\\](?P<first>{_WORD})[/\\])(?:{_FOLDER})*(?P<last>{_WORD})?"
)


def without_folders(text: str) -> str:
    """Cut each absolute path down to its last part."""
    return _PATH.sub(_last_part, text)


def _last_part(match: re.Match[str]) -> str:
    first, last = match["first"], match["last"] or ""
    is_path = (
        match["sure"]
        or re.match(_FILE, last)
        or first.casefold() in _USUAL_FOLDERS
        or (first not in _SYSTEM_FOLDERS and first.strip(".") and _exists(first))
    )
    return last if is_path else match[0]


def _exists(top_folder: str) -> bool:
    try:
        return Path("/", top_folder).is_dir()
    except OSError:  # such as a name that is too long
        return False
