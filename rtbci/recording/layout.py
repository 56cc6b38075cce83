"""The XDF streams of a journal, with their names and channels as other programs see them.

The writer and the reader both derive them from the journal's header and its protocol.
"""

from typing import Any

from rtbci.messages import EegInfo
from rtbci.protocol.load import Protocol
from rtbci.recording import xdf
from rtbci.recording.entries import Header, Stream
from rtbci.units import voltage_name


def numeric_labels(header: Header, protocol: Protocol) -> dict[int, tuple[str, ...]]:
    """Return the channels of each stream of numbers, the EEG aside."""
    labels: dict[int, tuple[str, ...]] = {
        Stream.FIRST_ROI + index: (*roi.channels, "volume")
        for index, roi in enumerate(protocol.roi_inputs.values())
    }
    if header.run:
        labels[Stream.SIGNALS] = tuple(protocol.columns())
        labels[Stream.FEEDBACK] = protocol.driver_columns()
        if header.run.feedback:
            labels[Stream.LEVELS] = protocol.feedback[header.run.feedback].level_names()
        labels[Stream.OUTPUTS] = tuple(protocol.outputs)
        if header.is_live:
            labels[Stream.SHOWN] = ("tick",)
            labels[Stream.TIMING] = ("processing", "age")
    return {stream: names for stream, names in labels.items() if names}


def stream_descriptions(header: Header, protocol: Protocol) -> dict[int, dict[str, Any]]:
    """Return the XDF header of each stream."""
    descriptions: dict[int, dict[str, Any]] = {
        Stream.EEG: _describe_eeg(header.eeg, protocol.eeg_input),
        Stream.JOURNAL: _describe("rtbci-journal", "Journal", "string", [{"label": "json"}]),
        Stream.MARKERS: _describe("rtbci-markers", "Markers", "string", [{"label": "marker"}]),
        Stream.SOURCE_MARKERS: _describe(
            f"{protocol.eeg_input}-markers", "Markers", "string", [{"label": "marker"}]
        ),
    }
    for stream, labels in numeric_labels(header, protocol).items():
        if stream >= Stream.FIRST_ROI:
            name, kind = list(protocol.roi_inputs)[stream - Stream.FIRST_ROI], "ROI"
        else:
            name, kind = f"rtbci-{Stream(stream).name.lower()}", Stream(stream).name.title()
        channels = [{"label": label} for label in labels]
        descriptions[stream] = _describe(name, kind, "double64", channels)
    return descriptions


def _describe(
    name: str, kind: str, value_format: str, channels: list[dict[str, Any]], rate: float = 0
) -> dict[str, Any]:
    return {
        "name": name,
        "type": kind,
        "channel_count": len(channels),
        "nominal_srate": rate,
        "channel_format": value_format,
        "source_id": name,
        "desc": {"channels": {"channel": channels}},
    }


def _describe_eeg(eeg: EegInfo, name: str) -> dict[str, Any]:
    channels: list[dict[str, Any]] = []
    for label, scale, is_eeg in zip(eeg.labels, eeg.scales, eeg.is_eeg, strict=True):
        channel = {"label": label, "type": "EEG" if is_eeg else "Misc"}
        channels.append(channel | {"unit": voltage_name(scale)})
    description = _describe(name, "EEG", xdf.FORMATS[eeg.dtype], channels, eeg.rate)
    description["desc"]["source"] = eeg.name
    return description
