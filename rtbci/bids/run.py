"""All the files of one run."""

import json
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path

from rtbci.bids.channels import exported_names, write_channels
from rtbci.bids.derivatives import write_cleaned_eeg, write_confounds
from rtbci.bids.eeg import write_eeg
from rtbci.bids.events import collect_events, write_events
from rtbci.bids.places import Place
from rtbci.bids.sampled import write_streams
from rtbci.bids.series import write_levels, write_rois, write_signals
from rtbci.bids.text_files import column, write_tsv
from rtbci.messages import Json
from rtbci.protocol.plan import markers_after_outcome
from rtbci.recording.contents import Contents, read_contents
from rtbci.recording.holes import describe_channels
from rtbci.recording.reader import JournalReader
from rtbci.recording.summary import summarise
from rtbci.recording.track import EmptyRun, read_track
from rtbci.scenes import Onset
from rtbci.study.roster import Roster

_ANSWER_COLUMNS = {
    "question": column("The question's name in the protocol."),
    "answer": column("The participant's rating, choice or text."),
}


@dataclass(frozen=True)
class Written:
    place: Place
    scan: Json  # its row in scans.tsv
    notes: list[str]
    has_withheld_levels: bool


def write_run(root: Path, place: Place, journal: JournalReader, roster: Roster | None) -> Written:
    """Write a run under `root`, into the `eeg` and `beh` folders of its session."""
    header = journal.header
    contents, result = read_contents(journal)
    summary = summarise(contents, result)
    track = read_track(journal, result)
    channels = describe_channels(header.eeg, track, exported_names(header.eeg.labels))
    is_blinded = not roster.is_unblinded if roster else journal.could_tell_arm
    onsets = _blind_onsets(contents) if is_blinded else contents.onsets
    events = collect_events(result, onsets, track, channels, journal.protocol, is_blinded)

    # rtbci keeps no images, so a run without EEG has only what BIDS files under behaviour.
    stem = root / place.folder / ("eeg" if channels else "beh") / place.stem
    if channels:
        notes = write_eeg(root, place, journal, track, channels, events)
        write_channels(stem.with_name(f"{place.stem}_channels.tsv"), channels)
    elif events:
        notes = []
        stem.parent.mkdir(parents=True)
    else:
        raise EmptyRun(f"{journal.path.parent} ended before its first phase, and is left out.")
    if events:
        write_events(stem.with_name(f"{place.stem}_events.tsv"), events, journal.protocol)
    write_signals(stem, contents)
    write_rois(stem, contents, track)
    write_streams(stem, journal, track)
    write_confounds(root, place, contents)
    if header.eeg.clean:
        write_cleaned_eeg(root, place, journal, track, events)
    # Beside the signals, the levels tell real feedback from sham. In a blinded study no run has
    # them, or their absence would tell as well.
    if not is_blinded:
        write_levels(stem, contents)
    if answers := summary["run"].get("answers"):
        _write_answers(root, place, answers)

    begun = header.begun.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    scan = {
        "filename": f"eeg/{place.stem}_eeg.vhdr" if channels else f"beh/{place.stem}_events.tsv",
        "acq_time": begun if header.is_live else None,
        "complete": summary["complete"],
        "run_name": place.found.name,
        "original_session": header.session,
        "original_folder": journal.path.parent.name,
        "protocol": journal.protocol.name,
    }
    return Written(place, scan, [f"{journal.path.parent}: {note}" for note in notes], is_blinded)


def readings_of(journal: JournalReader) -> int:
    """Return how often `write_run` reads this journal from end to end."""
    eeg = journal.header.eeg
    streams = sum(each.stream is not None for each in eeg.others)
    return (2 if eeg.is_clock else 4) + streams + bool(eeg.clean)


def _blind_onsets(contents: Contents) -> list[Onset]:
    """Leave out the chimes, and the stimuli that come only after some outcomes."""
    run = contents.journal.header.run
    telling = markers_after_outcome(run) if run else set()
    return [onset for onset in contents.cue_onsets if onset.marker not in telling]


def _write_answers(root: Path, place: Place, answers: Json) -> None:
    folder = root / place.folder / "beh"
    folder.mkdir(exist_ok=True)
    rows = ({"question": name, "answer": _plain(answer)} for name, answer in answers.items())
    write_tsv(folder / f"{place.stem}_beh.tsv", _ANSWER_COLUMNS, rows, {"TaskName": place.task})


def _plain(answer: object) -> object:
    return json.dumps(answer, ensure_ascii=False) if isinstance(answer, dict | list) else answer
