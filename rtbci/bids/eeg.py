"""Writes a run's EEG through mne-bids, as BrainVision float32."""

import json
import warnings
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
from mne_bids import BIDSPath, write_raw_bids

from rtbci.arrays import Floats
from rtbci.bids.places import Place
from rtbci.bids.text_files import safe_text, write_json
from rtbci.messages import Json
from rtbci.recording.reader import JournalReader
from rtbci.recording.track import RecordedChannel, Track, hold_last, is_number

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
    """Return what the user should know. To save a copy, this fills and scales `track` in place."""
    eeg, notes = journal.header.eeg, []
    for channel, values, scale in zip(channels, track.numbers, eeg.scales, strict=True):
        if channel.kind == "misc":
            values[~is_number(values)] = np.nan
            hold_last(values, track.is_received)
            continue
        hold_last(values, is_number(values))
        values *= scale
        if (error := _rounding_error(values)) > TOLERANCE_UV:
            notes.append(
                f"{channel.name} reaches {np.abs(values).max() / 1e6:.3g} V, where float32 rounds "
                f"it by up to {error:.2g} µV. Check the rig's unit; run.xdf has the exact values."
            )
        values *= 1e-6
    if not eeg.has_unit:
        notes.append("the source stated no unit, so the EEG is taken to be in microvolts.")
    info = mne.create_info([c.name for c in channels], eeg.rate, [c.kind for c in channels])
    info["line_freq"] = eeg.notch
    path = BIDSPath(
        place.subject, place.session, place.task, run=f"{place.run:02d}", datatype="eeg", root=root
    )
    codes = [(event["sample"], 0, event["value"]) for event in events]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        write_raw_bids(
            mne.io.RawArray(track.numbers, info, verbose="error"),
            path,
            events=np.array(codes) if codes else None,
            event_id={event["trial_type"]: event["value"] for event in events} or None,
            format="BrainVision",
            allow_preload=True,
            verbose="error",
        )
    sidecar = root / place.folder / "eeg" / f"{place.stem}_eeg.json"
    write_json(sidecar, json.loads(sidecar.read_bytes()) | _about(journal))
    return notes


def _rounding_error(microvolts: Floats) -> float:
    steps = microvolts / _STEP_UV
    return float(np.abs(steps.astype(np.float32) - steps).max()) * _STEP_UV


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
