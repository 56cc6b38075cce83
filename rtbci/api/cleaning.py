"""Writes the cleaned EEG of an in-scanner recording, for `rtbci clean`."""

from pathlib import Path

from rtbci.api.opening import amplifier_of
from rtbci.errors import InputError, RtbciError
from rtbci.files.hints import Hints
from rtbci.marker_names import UNCLEANED
from rtbci.progress import progress_bar
from rtbci.recompute.inputs import misreadings, read_corrected
from rtbci.recording.cleaned import clean_recording, failed_stretches
from rtbci.recording.mne_raw import make_raw
from rtbci.recording.raw_files import check_target, save_raw
from rtbci.wording import percent


def clean_file(path: Path, rig: str | Path, out: Path, hints: Hints) -> list[str]:
    """Write `out`, and return what to tell the user."""
    check_target(out)
    amplifier = amplifier_of(rig)
    recording, eeg = read_corrected(path, hints, amplifier)
    if not eeg.clean:
        raise InputError(
            f"{rig}: its EEG input has no `clean` steps. Add them, such as "
            "`clean: [{kind: gradient, marker: R128}, {kind: pulse, channel: ECG}]`."
        )
    if not any(eeg.is_eeg):
        raise InputError(
            f"{path}: none of its channels is an EEG electrode, so what the cleaning leaves cannot "
            "be measured. Give the file that holds the EEG: `rtbci info` lists the channels."
        )
    doubts = misreadings(recording, eeg, None, hints, amplifier)
    # The system's temporary folder may lie in memory, so the samples wait on the target's disk.
    folder = next(filter(Path.is_dir, out.absolute().parents), None)
    with progress_bar("Cleaning", 1) as bar:
        track, is_clean, warnings = clean_recording(recording, eeg, folder, bar.move_to)
    if not is_clean.any():
        advice = "Check the rig's `clean` steps against `rtbci info`, and the file's length."
        failure = f"{path}: no part of it could be cleaned, so nothing is written."
        raise RtbciError(" ".join([failure, *warnings, advice]))
    placed = ((track.sample_at(marker.time), marker.name) for marker in track.markers)
    stretches = [(sample, sample, name) for sample, name in placed if sample is not None]
    stretches += [(*each, UNCLEANED) for each in failed_stretches(track, is_clean)]
    with progress_bar("Writing", 1) as bar:
        save_raw(make_raw(eeg, track, stretches), out, bar.move_to)
    result = (
        f"{out}: {percent(is_clean.mean())} of {len(is_clean) / eeg.rate:.0f} s is clean, first at "
        f"{is_clean.argmax() / eeg.rate:.1f} s. The rest is marked {UNCLEANED}."
    )
    return [*(f"Warning: {text}" for text in doubts), *warnings, result]
