"""A recorded run as MNE's `Raw`. `Run.to_mne` says what it holds."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC
from typing import Any

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.errors import InputError
from rtbci.marker_names import UNCLEANED
from rtbci.messages import EegInfo
from rtbci.recording.cleaned import clean_run, failed_stretches
from rtbci.recording.contents import read_contents
from rtbci.recording.holes import (
    RecordedChannel,
    describe_channels,
    filled,
    joined,
    stretches_without_number,
)
from rtbci.recording.names import channel_names, electrode_name
from rtbci.recording.reader import JournalReader
from rtbci.recording.rows import in_memory, spans
from rtbci.recording.track import EmptyRun, Track, read_track

# MNE's filters pass over its own name for this, BAD_ACQ_SKIP. The amplifier's offset would stay
# in the gap after a high-pass, and that step would ring in whatever comes next, such as resampling.
GAP = "BAD_GAP"
NO_NUMBER = "BAD_NAN"
_TRIGGER = re.compile(r"trig|marker|status|(?<![a-z])(?:sti|stim|trg|mrk|events?)(?![a-z])")

Stretch = tuple[int, int, str]  # its first sample, the one after its last, and its name


def read_raw(journal: JournalReader, is_cleaned: bool) -> mne.io.BaseRaw:
    journal.require_eeg()
    header, eeg = journal.header, journal.header.eeg
    _, result = read_contents(journal)
    try:
        track = read_track(journal, result)
    except EmptyRun as error:
        raise InputError(
            f"{journal.path.parent} ended before its first sample, so it has no EEG. "
            "Choose another run."
        ) from error
    stretches = [(each.start, each.stop, _phase_name(each.phase.name)) for each in result.events]
    volts = in_memory((len(eeg.labels), track.size), journal.path.parent).T
    if is_cleaned and eeg.clean:
        track, is_clean = clean_run(journal, track, volts)
        stretches += [(*each, UNCLEANED) for each in failed_stretches(track, is_clean)]
    on_disk = make_raw(eeg, track, stretches)
    for span in spans(*volts.shape):
        volts[span] = on_disk.get_data(start=span.start, stop=span.stop).T
    raw = mne.io.RawArray(volts.T, on_disk.info, verbose="error")
    # A replay knows only when it was replayed.
    raw.set_meas_date(header.begun.astimezone(UTC) if header.is_live else None)
    return raw.set_annotations(on_disk.annotations, verbose="error")


def make_raw(
    eeg: EegInfo, track: Track, stretches: Sequence[Stretch], names: Sequence[str] = ()
) -> mne.io.BaseRaw:
    """Annotate `stretches` and the holes. The samples are read from the track when asked for."""
    channels = describe_channels(eeg, track, names or channel_names([*map(_standard, eeg.labels)]))
    info = mne.create_info([each.name for each in channels], eeg.rate, list(map(_type, channels)))
    info["bads"] = [each.name for each in channels if each.faults]
    info["line_freq"] = eeg.notch
    to_volts = np.where([each.kind == "misc" for each in channels], 1, np.array(eeg.scales) * 1e-6)
    raw = _LazyRaw(
        info, track.size, lambda span: filled(track, channels, span, with_lines=True) * to_volts
    )
    return raw.set_annotations(_annotations(stretches, track, channels), verbose="error")


class _LazyRaw(mne.io.BaseRaw):  # type: ignore[misc]
    """Reads as MNE's own file formats do, so that `save` holds a stretch at a time."""

    def __init__(self, info: mne.Info, size: int, read: Callable[[slice], Floats]) -> None:
        super().__init__(info, last_samps=[size - 1], raw_extras=[{"read": read}], verbose="error")

    def _read_segment_file(
        self, data: Floats, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        data[:] = self._raw_extras[fi]["read"](slice(start, stop)).T[idx]


def _standard(label: str) -> str:
    """`Fc3.` and `EEG FC3-REF` become `FC3`. An old name that montages know, such as T3, stays."""
    return electrode_name(label.strip(". ")) or electrode_name(channel_key(label)) or label.strip()


def _type(channel: RecordedChannel) -> str:
    is_trigger = channel.kind == "misc" and _TRIGGER.search(channel.name.casefold())
    return "stim" if is_trigger else channel.kind


def _annotations(
    given: Sequence[Stretch], track: Track, channels: list[RecordedChannel]
) -> mne.Annotations:
    # A trial's values are not given as `extras`: beside a BAD_ annotation, they make Epochs fail.
    stretches = [
        *given,
        *((start, stop, GAP) for start, stop in joined(track.gaps.stretches)),
        *((start, stop, NO_NUMBER) for start, stop, _ in stretches_without_number(channels)),
    ]
    return mne.Annotations(
        onset=[start / track.rate for start, _, _ in stretches],
        duration=[(stop - start) / track.rate for start, stop, _ in stretches],
        description=[name for _, _, name in stretches],
    )


def _phase_name(name: str) -> str:
    """MNE drops what begins with `bad`, and cuts at `edge`. It still finds `badge` after a `/`."""
    return f"phase/{name}" if name.casefold().startswith(("bad", "edge")) else name
