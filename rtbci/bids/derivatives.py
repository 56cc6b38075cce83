"""What rtbci computed from a run, as a BIDS derivative: cleaned EEG, and confounds of the fMRI."""

import json
import math
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from rtbci.arrays import Mask
from rtbci.bids.channels import exported_names
from rtbci.bids.events import write_events
from rtbci.bids.labels import make_labels
from rtbci.bids.places import Place
from rtbci.bids.text_files import column, write_json, write_tsv
from rtbci.marker_names import UNCLEANED
from rtbci.messages import Json, Volume
from rtbci.recording.cleaned import clean_run, failed_stretches
from rtbci.recording.contents import Contents
from rtbci.recording.mne_raw import make_raw
from rtbci.recording.raw_files import write_brainvision
from rtbci.recording.reader import JournalReader
from rtbci.recording.rows import ScratchRows
from rtbci.recording.track import Track
from rtbci.scanner.confounds import MOTION_COLUMNS, outlier_columns

FOLDER = Path("derivatives", "rtbci")
_MOVED = "The head's {} the scanner's {} axis (RAS), against the reference volume."
_CONFOUNDS = {
    name: column(_MOVED.format("shift along", name[-1]), "mm")
    if name.startswith("trans")
    else column(_MOVED.format("right-handed turn about", name[-1]), "rad")
    for name in MOTION_COLUMNS
} | {
    "framewise_displacement": column("From the volume before (Power et al. 2012).", "mm"),
    "std_dvars": column("Not measured. It is here because nilearn's scrubbing asks for it."),
}
_OUTLIER = column(
    "1 for a volume that was rejected for head motion, or that did not come. One that did not "
    "come repeats the motion parameters before it."
)


def write_cleaned_eeg(
    root: Path, place: Place, journal: JournalReader, track: Track, events: list[Json]
) -> None:
    """Write it with the sidecars of the raw EEG, which must be under `root` already."""
    with closing(ScratchRows(len(journal.header.eeg.labels), root)) as numbers:
        _write_cleaned(root, place, journal, *clean_run(journal, track, numbers), events)


def _write_cleaned(
    root: Path,
    place: Place,
    journal: JournalReader,
    track: Track,
    is_clean: Mask,
    events: list[Json],
) -> None:
    eeg = journal.header.eeg
    code = 1 + max((event["value"] for event in events), default=0)
    events = events + [
        {"onset": start / eeg.rate, "duration": (stop - start) / eeg.rate, "sample": start}
        | {"trial_type": UNCLEANED, "value": code, "event_kind": "bad"}
        for start, stop in failed_stretches(track, is_clean)
    ]
    events.sort(key=lambda event: event["sample"])
    # `make_raw` marks the other bad stretches itself.
    stretches = [
        (each["sample"], each["sample"] + round(each["duration"] * eeg.rate), each["trial_type"])
        for each in events
        if each["event_kind"] != "bad" or each["value"] == code
    ]
    raw = make_raw(eeg, track, stretches, exported_names(eeg.labels))

    source, folder = root / place.folder / "eeg", root / FOLDER / place.folder / "eeg"
    folder.mkdir(parents=True)
    stem = f"{place.stem}_desc-clean"
    write_brainvision(raw, folder / f"{stem}_eeg.vhdr")
    write_events(folder / f"{stem}_events.tsv", events, journal.protocol)
    for ending in ("channels.tsv", "channels.json"):
        (folder / f"{stem}_{ending}").write_bytes((source / f"{place.stem}_{ending}").read_bytes())
    about = {
        "Description": f"Without the scanner's artefacts, except under {UNCLEANED} in the events.",
        "Sources": [f"bids:raw:{place.folder.as_posix()}/eeg/{place.stem}_eeg.vhdr"],
        "SoftwareFilters": {step["kind"]: step for step in eeg.clean},
    }
    sidecar = json.loads((source / f"{place.stem}_eeg.json").read_bytes())
    write_json(folder / f"{stem}_eeg.json", sidecar | about)


def write_confounds(root: Path, place: Place, contents: Contents) -> None:
    """Write the motion under fMRIPrep's names, so that nilearn's `load_confounds` finds it."""
    measured: dict[str, dict[int, Volume]] = {}
    for volume in contents.volumes:
        if volume.realignment and volume.number >= 0:  # the first of a number counts
            measured.setdefault(volume.input, {}).setdefault(volume.number, volume)
    labels = make_labels(measured)
    for name, volumes in measured.items():
        count = max(volumes) + 1
        rejected = [n for n in range(count) if n not in volumes or volumes[n].has_moved]
        outliers = outlier_columns(rejected, count)
        rows, latest = [], volumes[min(volumes)]
        for number in range(count):
            latest = volumes.get(number, latest)
            rows.append(
                dict(zip(MOTION_COLUMNS, latest.realignment, strict=True))
                | {"framewise_displacement": latest.motion if number in volumes else math.nan}
                | {key: int(values[number]) for key, values in outliers.items()}
            )
        folder = root / FOLDER / place.folder / "func"
        folder.mkdir(parents=True, exist_ok=True)
        which = labels[name] if len(measured) > 1 else ""
        about = {
            "Description": "A row for each volume of the run, from the first after the dummies.",
            "SamplingFrequency": 1 / contents.journal.protocol.roi_inputs[name].tr,
        }
        path = folder / f"{place.stem}_desc-confounds{which}_timeseries.tsv"
        write_tsv(path, _CONFOUNDS | dict.fromkeys(outliers, _OUTLIER), rows, about)


def describe_derivatives(root: Path) -> None:
    """Make the folder a data set of its own, if any run has written into it."""
    if (root / FOLDER).is_dir():
        raw = json.loads((root / "dataset_description.json").read_bytes())
        description = {
            "Name": f"{raw['Name']}: cleaned EEG and head motion",
            "BIDSVersion": raw["BIDSVersion"],
            "DatasetType": "derivative",
            "GeneratedBy": [{"Name": "rtbci", "Version": version("rtbci")}],
            "DatasetLinks": {"raw": "../.."},
        }
        write_json(root / FOLDER / "dataset_description.json", description)
