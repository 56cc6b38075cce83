"""Opens what a user gives as a recording: any file, or one of rtbci's own runs."""

from pathlib import Path

from rtbci.files.bids.recording import with_sidecars
from rtbci.files.hints import Hints
from rtbci.files.readers import read_recording
from rtbci.files.recording import Recording


def open_file_or_run(path: Path, hints: Hints) -> Recording:
    """Open it with what its BIDS data set says. A run must be as it was recorded, and have EEG."""
    if path.is_dir() or path.suffix.lower() == ".xdf":
        # Only here, as it imports every kind of signal and feedback.
        from rtbci.recording.reader import JOURNAL_NAME, JournalFile, is_journal

        if (path / JOURNAL_NAME).is_file():
            path /= JOURNAL_NAME
        if is_journal(path):  # the XDF reader knows no checksums
            (journal := JournalFile(path)).check()
            journal.require_eeg()
    return with_sidecars(read_recording(path, hints))
