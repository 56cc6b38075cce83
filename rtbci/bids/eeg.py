"""Writes a run's EEG as BrainVision float32, with the header and sidecar of mne-bids."""

import json
import math
import warnings
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
from mne_bids import BIDSPath, write_raw_bids

from rtbci.arrays import Floats
from rtbci.bids.places import Place
from rtbci.bids.text_files import safe_text, write_json
from rtbci.messages import EegInfo, Json
from rtbci.recording.holes import RecordedChannel, filled
from rtbci.recording.raw_files import complete_brainvision
from rtbci.recording.reader import JournalReader
from rtbci.recording.rows import spans
from rtbci.recording.track import Track

TOLERANCE_UV = 0.1
_STEP_UV = 0.1  # mne-bids stores multiples of this


def write_eeg(
    root: Path,
    place: Place,
    journal: JournalReader,
    track: Track,
    channels: list[RecordedChannel],
    events: list[Json],
) -> list[str]:
    """Return what the user should know."""
    eeg = journal.header.eeg
    is_voltage = [channel.kind != "misc" for channel in channels]
    scales, to_volts = np.where(is_voltage, eeg.scales, 1.0), np.where(is_voltage, 1e-6, 1.0)
    peaks = np.array([channel.peak for channel in channels]) * np.abs(scales) * is_voltage
    large = np.flatnonzero(peaks * np.finfo(np.float32).eps > TOLERANCE_UV)
    errors = np.zeros(len(channels))

    def pieces() -> Iterator[Floats]:
        for span in spans(track.size, len(channels)):
            microvolts = filled(track, channels, span, with_lines=False) * scales
            errors[large] = np.maximum(errors[large], _rounding_errors(microvolts[:, large]))
            yield microvolts * to_volts

    header = _write_header(root, place, eeg, channels)
    width = max(3, math.ceil(math.log10(max((event["value"] for event in events), default=1))))
    markers = (f"Stimulus,S{each['value']:>{width}},{each['sample'] + 1},1,0" for each in events)
    complete_brainvision(header, pieces(), is_voltage, _STEP_UV, markers)
    sidecar = header.with_suffix(".json")
    duration = {"RecordingDuration": (track.size - 1) / eeg.rate}
    write_json(sidecar, json.loads(sidecar.read_bytes()) | duration | _about(journal))

    notes = [
        f"{channel.name} reaches {peak / 1e6:.3g} V, where float32 rounds it by up to "
        f"{error:.2g} µV. Check the rig's unit; run.xdf has the exact values."
        for channel, peak, error in zip(channels, peaks, errors, strict=True)
        if error > TOLERANCE_UV
    ]
    if not eeg.has_unit:
        notes.append("the source stated no unit, so the EEG is taken to be in microvolts.")
    return notes


def _write_header(root: Path, place: Place, eeg: EegInfo, channels: list[RecordedChannel]) -> Path:
    """mne-bids holds several copies of what it writes, so it gets a recording of one sample."""
    info = mne.create_info([c.name for c in channels], eeg.rate, [c.kind for c in channels])
    info["line_freq"] = eeg.notch
    raw = mne.io.RawArray(np.zeros((len(channels), 1)), info, verbose="error")
    path = BIDSPath(
        place.subject, place.session, place.task, run=f"{place.run:02d}", datatype="eeg", root=root
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
    return root / place.folder / "eeg" / f"{place.stem}_eeg.vhdr"


def _rounding_errors(microvolts: Floats) -> Floats:
    steps = microvolts / _STEP_UV
    return np.asarray(np.abs(steps.astype(np.float32) - steps).max(axis=0) * _STEP_UV)


def _about(journal: JournalReader) -> Json:
    header = journal.header
    assert header.run is not None
    how = "recorded live" if header.is_live else "simulated faster than real time"
    how = "replayed from a recording" if header.is_replay else how
    about = {
        "TaskDescription": f"Run '{header.run.name}' of protocol '{journal.protocol.name}', {how}.",
        "Manufacturer": "n/a",  # mne-bids would name the maker of the file format
        "SoftwareVersions": f"rtbci {header.environment.get('rtbci', version('rtbci'))}",
    }
    instructions = safe_text(header.run.instructions)
    return about | ({"Instructions": instructions} if instructions else {})
