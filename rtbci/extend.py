"""All that another package needs to add a kind of signal or feedback. See docs/extending.md.

These names are public, with the members that the page and their docstrings list.

`Band`, `Window`, `Seconds`, `Ratio`, `Names` and `Derivation` are types for a kind's fields, which
read what a protocol writes. `Shape` is any of `Disc`, `Box`, `Polygon`, `Line` and `Label`.
`EXTENT` is how far from the screen's centre feedback may reach, and `AMBER`, `TEAL`, `NEUTRAL` and
`PANEL` are the colours of the built-in kinds.

Examples
--------
>>> from rtbci.extend import Band, Derivation, Names, Ratio, Seconds, SignalSettings, Window
>>> class Fields(SignalSettings):
...     band: Band
...     window: Window
...     skip: Seconds
...     share: Ratio
...     channels: Names
...     site: Derivation
...     def build(self, context): ...
>>> given = Fields(kind="lab", band="8-12 Hz", window="500 ms", skip="0 s", share="5 %",
...                channels="C3", site="FC1 - CP1")
>>> given.band.high, given.window, given.skip, given.share, given.channels, given.site.text
(12.0, 0.5, 0.0, 0.05, ('C3',), 'FC1 - CP1')
>>> from rtbci.extend import AMBER, EXTENT, NEUTRAL, PANEL, TEAL, Disc, Shape
>>> [isinstance(Disc((0, 0), EXTENT, fill=each), Shape) for each in (AMBER, TEAL, NEUTRAL, PANEL)]
[True, True, True, True]
"""

from rtbci.config.settings import Names
from rtbci.errors import InputError
from rtbci.feedback.axis import Axis
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.description import FeedbackDescription
from rtbci.feedback.shapes import (
    AMBER,
    EXTENT,
    NEUTRAL,
    PANEL,
    TEAL,
    Box,
    Disc,
    Label,
    Line,
    Polygon,
    Shape,
)
from rtbci.models import Model
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings, Span
from rtbci.signals.baseline import Baseline, BaselineSettings
from rtbci.signals.columns import Column
from rtbci.signals.derivation import Derivation
from rtbci.signals.description import SignalDescription, Training
from rtbci.signals.epochs import Epoch, Epochs
from rtbci.signals.example_run import example_run
from rtbci.signals.readers import EegEpochs, RecentEeg, RecentRoi, RecentSamples
from rtbci.signals.results import Aspect, Measure, Score, SignalResults
from rtbci.units import Band, Ratio, Seconds, Window

__all__ = [
    "AMBER",
    "EXTENT",
    "NEUTRAL",
    "PANEL",
    "TEAL",
    "Aspect",
    "Axis",
    "Band",
    "Baseline",
    "BaselineSettings",
    "Block",
    "Box",
    "Column",
    "Context",
    "Derivation",
    "Disc",
    "EegEpochs",
    "Epoch",
    "Epochs",
    "FeedbackDescription",
    "FeedbackSettings",
    "InputError",
    "Label",
    "Line",
    "Measure",
    "Model",
    "Names",
    "Needs",
    "Polygon",
    "Ratio",
    "RecentEeg",
    "RecentRoi",
    "RecentSamples",
    "Score",
    "Seconds",
    "Shape",
    "Signal",
    "SignalDescription",
    "SignalResults",
    "SignalSettings",
    "Span",
    "Training",
    "Window",
    "example_run",
]
