"""The files that describe the data set as a whole."""

import json
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path

from mne_bids import make_dataset_description

from rtbci.bids.run import Written
from rtbci.bids.text_files import column, safe_text, write_json, write_tsv
from rtbci.study.roster import Roster

DESCRIPTION = "dataset_description.json"
_SCAN_COLUMNS = {
    "filename": column("The run's EEG, or its events if it has no EEG."),
    "acq_time": column("When the run was begun, in UTC. A replay has no such time."),
    "complete": column("false if the run ended early, or its recording breaks off."),
    "run_name": column("The run's name in the protocol."),
    "original_session": column("The session's ID as it was recorded."),
    "original_folder": column("The name of the folder that rtbci recorded the run in."),
    "protocol": column("The protocol's name."),
}
_OPENING = "Closed-loop runs, recorded or replayed with rtbci and exported through MNE-BIDS.\n\n"
_EEG = """\
- The EEG is as it was received: not filtered, re-referenced or repaired. Samples that were lost
  (BAD_ACQ_SKIP in the events) or were no numbers (BAD_NAN) repeat the value before them.
"""
_FMRI_ALONE = """\
- Runs of fMRI alone are in `beh`, since rtbci keeps no images. Their times count from the start
  of the first volume after the dummies, so their events also fit the scanner's series in `func`.
"""
_README = """\
- `run-NN` counts a session's recordings in order. The scans tables say which are complete.
- `recording-signals` holds the signals that were computed from the participant's own data,
  `recording-levels` what the display was told to show, and `recording-roi*` the fMRI regions.
- `beh` holds the answers to questions, where any were asked.
"""
_BLINDED = "\nThe data are blinded: the arms and the feedback levels are left out.\n"


def write_dataset(root: Path, runs: list[Written], roster: Roster | None) -> None:
    protocols = dict.fromkeys(run.scan["protocol"] for run in runs)
    name = safe_text(roster.name if roster else ", ".join(protocols))
    _write_description(root, name)
    about = f"{safe_text(roster.description)}\n\n" if roster and roster.description else ""
    blinding = _BLINDED if any(run.has_withheld_levels for run in runs) else ""
    has_eeg = {run.scan["filename"].startswith("eeg/") for run in runs}
    parts = (_EEG if True in has_eeg else "", _FMRI_ALONE if False in has_eeg else "", _README)
    (root / "README").write_bytes(f"{name}\n\n{about}{_OPENING}{''.join(parts)}{blinding}".encode())
    _write_participants(root, runs, roster)
    scans = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.place.run):
        scans[run.place.folder].append(run.scan)
    for folder, rows in scans.items():
        write_tsv(root / folder / f"{'_'.join(folder.parts)}_scans.tsv", _SCAN_COLUMNS, rows)


def _write_description(root: Path, name: str) -> None:
    makers = [{"Name": each, "Version": version(each)} for each in ("rtbci", "mne-bids")]
    make_dataset_description(path=root, name=name, generated_by=makers, verbose="error")
    description = json.loads((root / DESCRIPTION).read_bytes())
    description.pop("Authors", None)  # mne-bids puts placeholders there
    write_json(root / DESCRIPTION, description)


def _write_participants(root: Path, runs: list[Written], roster: Roster | None) -> None:
    columns = {
        "participant_id": column("The participant's BIDS label."),
        "original_id": column("The participant's ID as it was recorded. A replay has none."),
    }
    enrolled = {each.id: each for each in roster.participants} if roster else {}
    rows = []
    for subject, given in sorted({(r.place.subject, r.place.found.participant) for r in runs}):
        row: dict[str, object] = {"participant_id": f"sub-{subject}", "original_id": given}
        if roster and (participant := enrolled.get(given)):
            if roster.is_unblinded:
                columns["group"] = column("The arm that the participant was allocated to.")
                row["group"] = participant.arm
            # The prefix keeps a stratum such as `age: young` apart from BIDS's `age` in years.
            for stratum, level in participant.strata.items():
                columns[f"stratum_{stratum}"] = column("A stratum of the allocation.")
                row[f"stratum_{stratum}"] = level
        rows.append(row)
    write_tsv(root / "participants.tsv", columns, rows)
