"""The XDF streams of a journal, with their names and channels as other programs see them.

The writer and the reader both derive them from the journal's header and its protocol.
"""

from typing import Any

from rtbci.columns import is_body_signal, role_of
from rtbci.messages import EegInfo, SampledInfo
from rtbci.protocol.load import Protocol
from rtbci.recording import xdf
from rtbci.recording.entries import Header, Stream
from rtbci.units import voltage_name

_TYPES = {"emg": "EMG", "eog": "EOG", "misc": "Misc"}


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


def sampled_streams(eeg: EegInfo) -> dict[int, SampledInfo]:
    """Return the inputs such as EMG that have a stream of their own, by its number."""
    return dict(enumerate((each for each in eeg.others if each.stream), Stream.FIRST_SAMPLED))


def stream_descriptions(header: Header, protocol: Protocol) -> dict[int, dict[str, Any]]:
    """Return the XDF header of each stream."""
    descriptions: dict[int, dict[str, Any]] = {
        Stream.EEG: _describe_eeg(header.eeg, protocol.eeg_input),
        Stream.JOURNAL: _describe("rtbci-journal", "Journal", "string", [{"label": "json"}]),
        Stream.MARKERS: _describe("rtbci-markers", "Markers", "string", [{"label": "marker"}]),
        Stream.SOURCE_MARKERS: _describe(
            f"{protocol.eeg_input or 'scanner'}-markers", "Markers", "string", [{"label": "marker"}]
        ),
    }
    for stream, labels in numeric_labels(header, protocol).items():
        if stream >= Stream.FIRST_ROI:
            name, kind = list(protocol.roi_inputs)[stream - Stream.FIRST_ROI], "ROI"
        else:
            name, kind = f"rtbci-{Stream(stream).name.lower()}", Stream(stream).name.title()
        channels = [{"label": label} for label in labels]
        descriptions[stream] = _describe(name, kind, "double64", channels)
    for stream, other in sampled_streams(header.eeg).items():
        assert other.stream is not None
        kind = _TYPES[other.kind]
        types = [kind] * len(other.stream.labels)
        descriptions[stream] = _describe_samples(other.stream, other.name, kind, types)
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
    if eeg.is_clock:  # XDF has no streams without a channel
        channel = {"label": "unused", "type": "Misc", "unit": "none"}
        return _describe("rtbci-clock", "Clock", xdf.FORMATS[eeg.dtype], [channel], eeg.rate)
    kinds = eeg.kinds_of_columns()
    types = [
        "EEG" if is_eeg else _TYPES[kinds.get(c, "misc")] for c, is_eeg in enumerate(eeg.is_eeg)
    ]
    return _describe_samples(eeg, name, "EEG", types)


def _unit(label: str, channel_type: str, scale: float) -> str:
    """Other programs scale whatever is in microvolts, which would spoil codes and counts."""
    if channel_type != _TYPES["misc"] or is_body_signal(label):
        return voltage_name(scale)
    # A protocol may name a column such as an accelerometer's, and a replay then needs its scale.
    return voltage_name(scale) if role_of(label) == "other" and scale != 1 else "none"


def _describe_samples(info: EegInfo, name: str, kind: str, types: list[str]) -> dict[str, Any]:
    channels = [
        {"label": label, "type": each, "unit": _unit(label, each, scale)}
        for label, each, scale in zip(info.labels, types, info.scales, strict=True)
    ]
    if kind == _TYPES["misc"] and not info.has_unit:  # microvolts are assumed only of the body
        channels = [each | {"unit": "none"} for each in channels]
    description = _describe(name, kind, xdf.FORMATS[info.dtype], channels, info.rate)
    description["desc"]["source"] = info.name
    return description
