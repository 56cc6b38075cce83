"""All that another package needs to add a source of EEG or ROI values.

These names are public, with the members that docs/source-plug-ins.md lists.
"""

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.messages import Marker, Note, Samples
from rtbci.sources.base import (
    EegSource,
    EegSourceSettings,
    RoiReading,
    RoiRequest,
    RoiSource,
    RoiSourceSettings,
    SourceContext,
    describe_channels,
)

__all__ = [
    "EegSource",
    "EegSourceSettings",
    "InputError",
    "Marker",
    "Note",
    "RoiReading",
    "RoiRequest",
    "RoiSource",
    "RoiSourceSettings",
    "Samples",
    "SourceContext",
    "describe_channels",
    "now",
]
