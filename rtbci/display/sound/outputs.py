"""Choosing a sound output by words of its name. It stands apart from `card`, as `clock` does."""

import re
from collections.abc import Sequence
from typing import Any

Output = dict[str, Any]  # as PortAudio describes it, with the name of its interface as `api`

DIRECT_SOUND = "Windows DirectSound"
# Windows lists a device once for each. Those that know best when a sound is heard come first.
_WINDOWS_APIS = ("Windows WASAPI", "MME", DIRECT_SOUND)


def full_name(output: Output) -> str:
    return f"{output['name']}, {output['api']}"


def output_called(wanted: str, outputs: Sequence[Output]) -> Output | None:
    """Return the one device whose name holds these words in this order, if there is just one."""
    words = re.compile(".*".join(map(re.escape, wanted.split())), re.IGNORECASE | re.DOTALL)
    found = [each for each in outputs if words.search(full_name(each))]
    exact = [e for e in found if wanted.lower() in (e["name"].lower(), full_name(e).lower())]
    found = exact or found
    if len(found) == 1:
        return found[0]
    by_api = [[each for each in found if each["api"] == api] for api in _WINDOWS_APIS]
    if any(len(devices) > 1 for devices in by_api):
        return None
    return next((devices[0] for devices in by_api if devices), None)
