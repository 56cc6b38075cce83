"""What a kind of feedback says about itself, so that no other code has to know the kinds."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True)
class FeedbackVideo:
    """A video that the window draws over the feedback's figure."""

    key: str  # of the setting that names the file
    file: str
    # From the levels to the speed and the brightness, each from 0 to 1; None shows the figure.
    playback: Callable[[Mapping[str, float]], tuple[float, float] | None]


@dataclass(frozen=True)
class FeedbackDescription:
    """All that the report, the loudspeaker and a study's sham know about a feedback.

    `FeedbackSettings.__rtbci_describe__` returns it.

    Parameters
    ----------
    methods : str
        Ends the report's words "Feedback was …".
    pitch : callable or None
        For a feedback that is heard: from the levels, by name, to a tone's frequency in Hz, or
        to None for silence. The sound's process calls it for each block of audio.
    is_two_sided : bool
        Whether a level of -1 is as much a success as +1. Made-up sham then goes both ways.
    texts : tuple of str
        The words on its labels, which a protocol can give in each language.
    video : FeedbackVideo or None
        For the built-in kind that shows a video: its file, and how the levels play it.

    Examples
    --------
    >>> from rtbci.extend import FeedbackDescription
    >>> hum = FeedbackDescription("a hum", pitch=lambda levels: 220 * 2 ** levels["height"])
    >>> hum.pitch({"height": 1})
    440
    """

    methods: str
    _: KW_ONLY
    pitch: Callable[[Mapping[str, float]], float | None] | None = None
    is_two_sided: bool = False
    texts: tuple[str, ...] = ()
    video: FeedbackVideo | None = None
