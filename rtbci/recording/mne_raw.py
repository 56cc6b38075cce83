"""A recorded run as MNE's `Raw`. `Run.to_mne` says what it holds."""

import re
from datetime import UTC

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.core.engine import RunResult
from rtbci.errors import InputError
from rtbci.recording.contents import read_contents
from rtbci.recording.names import channel_names, electrode_name
from rtbci.recording.reader import JournalReader
from rtbci.recording.track import (
    EmptyRun,
    RecordedChannel,
    Track,
    describe_channels,
    hold_last,
    is_number,
    read_track,
    stretches_without_number,
)

# MNE's filters pass over its own name for this, BAD_ACQ_SKIP. The amplifier's offset would stay
# in the gap after a high-pass, and that step would ring in whatever comes next, such as resampling.
GAP = "BAD_GAP"
NO_NUMBER = "BAD_NAN"
_TRIGGER = re.compile(r"trig|marker|status|(?<![a-z])(?:sti|stim|trg|mrk|events?)(?![a-z])")


def read_raw(journal: JournalReader) -> mne.io.BaseRaw:
    header, eeg = journal.header, journal.header.eeg
    _, result = read_contents(journal)
    try:
        track = read_track(journal, result)
    except EmptyRun as error:
        raise InputError(
            f"{journal.path.parent} ended before its first sample, so it has no EEG. "
            "Choose another run."
        ) from error
    channels = describe_channels(eeg, track, channel_names(list(map(_standard, eeg.labels))))
    annotations = _annotations(result, track, channels)  # before the holes are filled
    for channel, values, scale in zip(channels, track.numbers, eeg.scales, strict=True):
        if channel.kind == "misc":  # a trigger has steps, and a slope would make up events
            values[~is_number(values)] = np.nan
            hold_last(values, track.is_received)
        else:
            _interpolate(values)
            values *= scale * 1e-6
    info = mne.create_info([each.name for each in channels], eeg.rate, list(map(_type, channels)))
    info["bads"] = [each.name for each in channels if each.faults]
    info["line_freq"] = eeg.notch
    raw = mne.io.RawArray(track.numbers, info, verbose="error")
    if header.is_live:  # a replay knows only when it was replayed
        raw.set_meas_date(header.begun.astimezone(UTC))
    return raw.set_annotations(annotations, verbose="error")


def _standard(label: str) -> str:
    """`Fc3.` and `EEG FC3-REF` become `FC3`. An old name that montages know, such as T3, stays."""
    return electrode_name(label.strip(". ")) or electrode_name(channel_key(label)) or label.strip()


def _type(channel: RecordedChannel) -> str:
    is_trigger = channel.kind == "misc" and _TRIGGER.search(channel.name.casefold())
    return "stim" if is_trigger else channel.kind


def _interpolate(values: Floats) -> None:
    """Bridge each hole with a straight line: NaN would spread through a filter, and a step ring."""
    is_known = is_number(values)
    if not is_known.any():
        values[:] = 0
    elif not is_known.all():
        holes, known = np.flatnonzero(~is_known), np.flatnonzero(is_known)
        values[holes] = np.interp(holes, known, values[known])


def _annotations(
    result: RunResult, track: Track, channels: list[RecordedChannel]
) -> mne.Annotations:
    # A trial's values are not given as `extras`: beside a BAD_ annotation, they make Epochs fail.
    stretches = [
        *((each.start, each.stop, _phase_name(each.phase.name)) for each in result.events),
        *((first, first + lost, GAP) for first, lost in result.gaps),
        *((start, stop, NO_NUMBER) for start, stop, _ in stretches_without_number(track, channels)),
    ]
    return mne.Annotations(
        onset=[start / track.rate for start, _, _ in stretches],
        duration=[(stop - start) / track.rate for start, stop, _ in stretches],
        description=[name for _, _, name in stretches],
    )


def _phase_name(name: str) -> str:
    """MNE drops what begins with `bad`, and cuts at `edge`. It still finds `badge` after a `/`."""
    return f"phase/{name}" if name.casefold().startswith(("bad", "edge")) else name
