"""Keeps each fault's beginning and end, for the operator's notes and the run's summary."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from rtbci.errors import listing
from rtbci.messages import EegInfo, InputFault, Json, Note

MENDED_SECONDS = 1.0  # a fault that is back sooner is the same fault
MOST_ENTRIES = 1000

_WORDS = {  # what was found, and the way out
    "missing": ("Missing values (NaN) on {}", "Check the amplifier's link"),
    "flat": ("A flat line on {}", "Check the electrode and its lead"),
    "railed": ("A railed input on {}", "Check the contact and the amplifier's range"),
    "dead": (
        "A dead or shorted input on {}, with only the amplifier's noise",
        "Check the leads, the cap's plug and the amplifier's mode",
    ),
    "shorted": (
        "Shorted inputs, which all carry the same signal, on {}",
        "Check the reference, the ground and the cap's plug",
    ),
    "bridged": (
        "Bridged electrodes, which carry the same signal: {}",
        "Remove the gel between them",
    ),
    "impossible": (
        "Impossible values, far too large for EEG, on {}",
        "Check the contact and the cable, or in a scanner the rig's `clean` steps",
    ),
    "replaced": (
        "The mean of its neighbours cannot stand in for {}, since a signal subtracts them from it",
        "Mend the electrode, and mark it good",
    ),
}


def about_columns(columns: Iterable[int]) -> tuple[str, ...]:
    """Return the `about` of a note on these columns of the EEG."""
    return tuple(f"column {column}" for column in sorted(set(columns)))


@dataclass
class _Entry:
    fault: InputFault
    start: int
    stop: int
    stops_signals: bool = False


class FaultLog:
    def __init__(self, eeg: EegInfo) -> None:
        self._eeg = eeg
        self._entries: list[_Entry] = []
        self._open: dict[tuple[str, tuple[int, ...]], _Entry] = {}
        self.told: Collection[InputFault] = ()  # before the run: told again only if they matter
        self._begun: list[_Entry] = []
        self._ended: list[_Entry] = []

    def update(
        self, faults: Mapping[InputFault, int], stopping: Collection[InputFault], count: int
    ) -> None:
        """Take the faults of the block that ends at sample `count`, each with its start."""
        for fault, since in faults.items():
            key = fault.cause, fault.columns
            entry = self._open.get(key)
            is_news = entry is None and fault not in self.told
            is_news |= fault in stopping and not (entry and entry.stops_signals)
            if entry is None:
                entry = self._open[key] = _Entry(fault, since, count)
                if len(self._entries) < MOST_ENTRIES:
                    self._entries.append(entry)
            entry.stop = count
            entry.stops_signals |= fault in stopping
            if is_news and len(self._begun) < MOST_ENTRIES:
                self._begun.append(entry)
        for key, entry in list(self._open.items()):
            if count - entry.stop > MENDED_SECONDS * self._eeg.rate:
                del self._open[key]
                is_over = not any(set(key[1]) & set(columns) for _, columns in self._open)
                if is_over and len(self._ended) < MOST_ENTRIES:
                    self._ended.append(entry)

    def take_notes(self, time: float, marked_bad: Collection[int]) -> list[Note]:
        groups = defaultdict(list)
        for entry in self._begun:
            groups[entry.fault.cause, entry.stops_signals].append(entry.fault)
        notes = []
        for (cause, stops_signals), faults in groups.items():
            found, way_out = _WORDS[cause]
            effect = "The signals go on"
            if stops_signals:
                effect = "Signals that depend on this have no value, and their feedback is neutral"
            text = f"{found.format(listing(map(self._name, faults)))}. {effect}. {way_out}."
            about = about_columns(c for fault in faults for c in fault.columns)
            notes.append(Note(time, text, about=about))
        columns = {c for entry in self._ended for c in entry.fault.columns} - set(marked_bad)
        if columns:
            names = [self._label(column) for column in sorted(columns)]
            text = f"The EEG is back on {listing(names)}."
            notes.append(Note(time, text, "news", about_columns(columns)))
        self._begun, self._ended = [], []
        return notes

    def summary(self) -> list[Json]:
        """List the faults. Those that began and ended together for one cause are one entry."""
        groups: dict[tuple[str, int, int, bool], set[int]] = defaultdict(set)
        for each in self._entries:
            key = each.fault.cause, each.start, each.stop, each.stops_signals
            groups[key].update(each.fault.columns)
        return [
            {
                "cause": cause,
                "channels": [self._label(column) for column in sorted(columns)],
                "onset": start / self._eeg.rate,
                "duration": (stop - start) / self._eeg.rate,
                "stops_signals": stops_signals,
            }
            for (cause, start, stop, stops_signals), columns in groups.items()
        ]

    def _label(self, column: int) -> str:
        return self._eeg.labels[column].rstrip(".") or f"column {column + 1}"

    def _name(self, fault: InputFault) -> str:
        return " = ".join(map(self._label, fault.columns))
