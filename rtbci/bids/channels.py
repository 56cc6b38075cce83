"""The name, type and status of each exported channel."""

import re
from collections.abc import Sequence
from pathlib import Path

from rtbci.bids.text_files import column, safe_text, write_tsv
from rtbci.recording.holes import RecordedChannel
from rtbci.recording.names import channel_names, electrode_name

_COLUMNS = {
    "name": column("The channel's name in the EEG file."),
    "type": column("EEG, EOG, ECG, EMG, or MISC for any other."),
    "units": column("The unit in the EEG file. MISC channels hold the numbers as received."),
    "status": column("Whether the channel is good or bad."),
    "status_description": column("Why the channel is bad."),
    "original_name": column("The channel's name as it was recorded."),
}


def exported_names(labels: Sequence[str]) -> list[str]:
    return channel_names([_tidy(label) for label in labels])


def write_channels(path: Path, channels: list[RecordedChannel]) -> None:
    rows = (
        {
            "name": channel.name,
            "type": channel.kind.upper(),
            "units": None if channel.kind == "misc" else "µV",
            "status": "bad" if channel.faults else "good",
            "status_description": "; ".join(channel.faults),
            "original_name": channel.original,
        }
        for channel in channels
    )
    write_tsv(path, _COLUMNS, rows)


def _tidy(label: str) -> str:
    """`Fc3.` becomes `FC3`, which montages know. BrainVision headers split their lines at `,`."""
    name = safe_text(re.sub(r"[,;\\/]", "_", label).strip(". "))
    return electrode_name(name) or name
