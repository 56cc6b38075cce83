"""The content of summary.json."""

from pathlib import Path

import msgspec
import numpy as np

from rtbci.arrays import Floats
from rtbci.core.engine import RunResult
from rtbci.errors import listing
from rtbci.messages import Json
from rtbci.recording.contents import KILLED, Contents
from rtbci.recording.decision_files import decision_summary
from rtbci.recording.device_files import message_delays
from rtbci.recording.entries import Stream
from rtbci.signals.summary import signal_warnings

SUMMARY_FORMAT = 1


def summarise(contents: Contents, result: RunResult) -> Json:
    header, rate = contents.journal.header, contents.journal.header.eeg.rate
    reason = contents.end.reason if contents.end else KILLED
    to_ask = header.run.ask if header.run else ()
    answered = {answer.question for answer in contents.answers}
    warnings = list(result.decisions.warnings) if result.decisions else []
    if not reason:
        warnings += signal_warnings(contents.journal.protocol.signals, result.signals)
    summary = {
        "format": SUMMARY_FORMAT,
        "complete": not reason,
        "run": {
            "name": header.run.name if header.run else None,
            "protocol": contents.journal.protocol.name,
            "participant": header.participant,
            "session": header.session,
            "seed": header.seed,
            "started": header.begun.isoformat(timespec="seconds"),
            "order": header.order,
            "source": header.eeg.name,
            "duration": result.samples / rate,
            "ended_early": reason or None,
            "notes": [*(note.text for note in contents.notes), *warnings],
            "controls": [
                {"onset": each.time - contents.start, "action": each.action, "text": each.text}
                for each in contents.commands
            ],
            "answers": {answer.question: answer.value for answer in contents.answers},
            "unanswered": [] if reason else [name for name in to_ask if name not in answered],
            "journal_closed": contents.journal.ending() == "closed",
        },
        "gaps": [{"onset": first / rate, "duration": lost / rate} for first, lost in result.gaps],
        "timing": _timing(contents, result),
        "feedback": result.feedback,
        **result.signals,
        **decision_summary(contents.journal, result),
    }
    plain: Json = msgspec.json.decode(msgspec.json.encode(summary))  # NaN becomes null
    return plain


def missing_answers(folder: Path, summary: Json) -> list[str]:
    """Return a warning if a complete run's session was killed before its questions were over."""
    if not (questions := summary["run"].get("unanswered")):
        return []
    return [
        f"{folder}: the run is complete, but rtbci or the computer was stopped before the answers "
        f"to {listing(questions)}. Ask for them now: rtbci will not ask again."
    ]


def _timing(contents: Contents, result: RunResult) -> Json:
    journal = contents.journal
    timing: Json = {
        "ticks": result.ticks,
        "samples": result.samples - sum(lost for _, lost in result.gaps),
        "nominal_rate": journal.header.eeg.rate,
        "true_rate": result.true_rate,
        "timestamp_steps_back": result.steps_back,
    }
    if journal.protocol.roi_inputs:
        timing["volumes"] = len(contents.volumes)
    if journal.header.eeg.is_clock:  # it has no gaps, so what can be lost is volumes
        timing["missing_volumes"] = _missing_volumes(contents, result)
    if not journal.header.is_live:
        return timing
    stamps, processing, age = contents.table(Stream.TIMING).T
    flips, ticks = contents.table(Stream.SHOWN).T
    is_timed = (ticks >= 1) & (ticks <= len(stamps))
    if len(delays := message_delays(contents)):
        timing["sample_to_device_ms"] = _spread(delays)
    return timing | {
        "clock_offset": contents.offsets[-1] if contents.offsets else None,
        "late_ticks": int(np.sum(processing > 1 / journal.protocol.update_rate)),
        "processing_ms": _spread(processing),
        "data_age_ms": _spread(age),
        "sample_to_screen_ms": _spread(flips[is_timed] - stamps[ticks[is_timed].astype(int) - 1]),
        "onset_error_ms": _spread(
            np.abs([onset.time - onset.planned for onset in contents.cue_onsets])
        ),
    }


def _missing_volumes(contents: Contents, result: RunResult) -> int:
    """Count the volumes that ended within the run, and never came."""
    seconds = (result.samples + 1) / contents.journal.header.eeg.rate
    inputs = contents.journal.protocol.roi_inputs
    due = {(name, n) for name, roi in inputs.items() for n in range(int(seconds / roi.tr))}
    return len(due - {(volume.input, volume.number) for volume in contents.volumes})


def _spread(seconds: Floats) -> Json | None:
    if not len(seconds):
        return None
    quantiles = np.round(1e3 * np.percentile(seconds, [50, 99, 100]), 3).tolist()
    return dict(zip(("median", "p99", "max"), quantiles, strict=True))
