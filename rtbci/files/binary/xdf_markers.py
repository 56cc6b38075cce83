"""The markers of an XDF file's marker streams."""

from collections.abc import Sequence

from rtbci.files.binary.xdf_fields import Stream, field, is_text, nominal_rate
from rtbci.files.triggers import code_name
from rtbci.messages import Marker


def stream_markers(streams: Sequence[Stream]) -> list[Marker]:
    return [marker for stream in streams for marker in _markers(stream)]


def _markers(stream: Stream) -> list[Marker]:
    """Return a stream's markers: none unless it is of text or of irregular event codes."""
    if field(stream, "name") == "rtbci-journal":
        return []
    if is_text(stream):
        names = [" ".join(filter(None, sample)) for sample in stream["time_series"]]
    elif field(stream, "type").casefold() == "markers" and nominal_rate(stream) == 0:
        names = [code_name(row[0]) for row in stream["time_series"]]
    else:
        return []
    return list(map(Marker, stream["time_stamps"].tolist(), names))
