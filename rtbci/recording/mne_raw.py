"""A recorded run as MNE's `Raw`. `Run.to_mne` says what it holds."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.dsp.masks import true_stretches
from rtbci.errors import InputError
from rtbci.marker_names import UNCLEANED
from rtbci.messages import EegInfo
from rtbci.recording.cleaned import clean_run, failed_stretches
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
    if is_cleaned and eeg.clean:
        failed = failed_stretches(track, clean_run(journal, track))
        stretches += [(start, stop, UNCLEANED) for start, stop in failed]
    # A replay knows only when it was replayed.
    begun = header.begun.astimezone(UTC) if header.is_live else None
    return make_raw(eeg, track, stretches, begun=begun)


def make_raw(
    eeg: EegInfo,
    track: Track,
    stretches: Sequence[Stretch],
    names: Sequence[str] = (),
    begun: datetime | None = None,
) -> mne.io.BaseRaw:
    """Annotate `stretches` and the holes. To save a copy, this fills and scales `track` itself."""
    names = names or channel_names(list(map(_standard, eeg.labels)))
    channels = describe_channels(eeg, track, names)
    annotations = _annotations(stretches, track, channels)  # before the holes are filled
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
    raw.set_meas_date(begun)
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
    given: Sequence[Stretch], track: Track, channels: list[RecordedChannel]
) -> mne.Annotations:
    # A trial's values are not given as `extras`: beside a BAD_ annotation, they make Epochs fail.
    stretches = [
        *given,
        *((start, stop, GAP) for start, stop in true_stretches(~track.is_received)),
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
