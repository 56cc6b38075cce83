"""ROI values from Pyneal's results server."""

import json
import math
from collections.abc import Sequence
from contextlib import closing

from rtbci.config.settings import Name
from rtbci.errors import InputError, listing
from rtbci.lsl import now
from rtbci.sources.address import Address, HostPort
from rtbci.sources.base import RoiRequest, RoiSource, RoiSourceSettings, SourceContext
from rtbci.sources.fmri.program import (
    MOST_VOLUMES,
    POLL_SECONDS,
    ProgramLink,
    RoiProgram,
    in_channel_order,
)
from rtbci.sources.link import garbled

LOOK_AHEAD_VOLUMES = 8
LONGEST_PAUSE_SECONDS = 0.25
_OVERDUE_VOLUMES = 1.5


class PynealSettings(RoiSourceSettings):
    """Pyneal's results server."""

    address: Address = HostPort("127.0.0.1", 5556)
    """With Pyneal's `resultsServerPort`."""
    rois: dict[Name, str] | None = None
    """Each channel's key in the results, such as `average`. If left out, its own name."""

    def open_roi(self, context: SourceContext, roi: RoiRequest) -> RoiSource:
        keys = in_channel_order(self.rois, roi, context) if self.rois else roi.channels
        if "foundResults" in keys:
            raise InputError(
                f"{context.where}: foundResults only says whether Pyneal has a volume, and is no "
                "value. Use a key like average."
            )
        return Pyneal(self.address, keys, roi.tr).open(context)


def read_results(reply: bytes) -> dict[str, float] | None:
    """Return a volume's values by key, or None if Pyneal does not have it."""
    try:
        results = json.loads(reply, parse_int=float)
    except (ValueError, RecursionError):
        raise garbled("a reply that is not JSON") from None
    if not isinstance(results, dict) or not isinstance(results.get("foundResults"), bool):
        raise garbled("a reply without foundResults")
    if not results.pop("foundResults"):
        return None
    return {key: value if isinstance(value, float) else math.nan for key, value in results.items()}


def pause_before_asking(since_volume: float, tr: float) -> float:
    """Pyneal logs each request, so ask often only around the time when a volume is due."""
    return min(max(abs(since_volume - tr) / 3, POLL_SECONDS), LONGEST_PAUSE_SECONDS)


class Pyneal(RoiProgram):
    advice = "Start its run, and check `address` and `rois`"

    def __init__(self, address: HostPort, keys: Sequence[str], tr: float) -> None:
        super().__init__(f"Pyneal at {address}", tr)
        self._address = address
        self._keys = keys
        self._last_values = ""  # as text, in which NaN equals itself
        self._volume_time = -math.inf

    def read(self) -> None:
        next_search = 0.0
        while self.goes_on(pause_before_asking(now() - self._volume_time, self.tr)):
            # A volume may never be processed, and Pyneal cannot be asked for its newest one.
            is_search = now() >= max(next_search, self._volume_time + _OVERDUE_VOLUMES * self.tr)
            if is_search:
                next_search = now() + self.tr
                self._notice_new_run()
            ahead = range(LOOK_AHEAD_VOLUMES + 1 if is_search else 1)
            while not self.closing.is_set() and self._take_first(ahead):
                ahead = range(1)

    def _take_first(self, ahead: range) -> bool:
        found = next((step for step in ahead if self._ask(self.next_number + step)), None)
        if found is None:
            return False
        self._notice_new_run()
        # From the start again, as an earlier one may have come while we looked.
        for number in range(self.next_number, self.next_number + found + 1):
            if values := self._ask(number):
                self._last_values, self._volume_time = repr(values), now()
                self.deliver(number, values)
                return True
        return False

    def _notice_new_run(self) -> None:
        """Results stay for the whole run, so one that has gone or changed shows another run."""
        if self.next_number and repr(self._ask(self.next_number - 1)) != self._last_values:
            self.start_again()

    def _ask(self, number: int) -> tuple[float, ...] | None:
        if number >= MOST_VOLUMES:
            return None
        with closing(ProgramLink(self._address, self.closing)) as link:
            link.send(b"%04d" % number)  # anything else, even nothing, ends Pyneal's server
            results = read_results(link.receive_line())
        if results is None:
            return None
        # A custom analysis may have nothing to say about its first volumes.
        if missing := [key for key in self._keys if key not in results]:
            offered = listing([ascii(key[:40]) for key in list(results)[:10]])
            self.report(f"has no result '{missing[0]}'. It has {offered}. Check `rois`")
        return tuple(results.get(key, math.nan) for key in self._keys)
