"""What is to be heard when: a scene's sounds, the tone and the reward's chime. It has no clock."""

from collections.abc import Mapping

from msgspec.structs import replace

from rtbci.display.sound.chime import Chime, has_chime
from rtbci.display.sound.mixer import Cue, Mixer
from rtbci.display.view.sequencer import FrameSequencer
from rtbci.feedback.base import FeedbackSettings, describe_feedback
from rtbci.feedback.description import FeedbackDescription
from rtbci.protocol.media import Wave
from rtbci.scenes import CHIME, Levels, Notice, Order, Scene, UseFeedback

CHIME_GAIN = 0.5


def is_audible(feedback: FeedbackSettings) -> bool:
    return describe_feedback(feedback).pitch is not None or has_chime(feedback)


class Soundtrack:
    """Turns a display's orders into a mixer's. The sound's process calls it, on one thread."""

    def __init__(self, mixer: Mixer, sounds: Mapping[str, Wave], delay: float) -> None:
        self._mixer, self._sounds = mixer, sounds
        self._delay = delay  # from the mixer to the ear
        self._chime_wave: Wave = (CHIME_GAIN * sounds[CHIME.content]).astype("float32")
        # It knows when the feedback is shown, and smooths its levels between ticks.
        self._sequencer = FrameSequencer()
        self._description: FeedbackDescription | None = None
        self._chime = Chime()

    def take(self, order: Order) -> None:
        if isinstance(order, Levels):  # they are heard later, and so must last longer
            order = replace(order, expires=order.expires + self._delay)
        self._sequencer.take(order)
        feedback = self._sequencer.feedback
        self._chime.take(order, feedback)
        match order:
            case Scene():
                for each in order.stimuli:
                    if each.kind == "sound" and each.at < order.duration:
                        wave, planned = self._sounds[each.content], order.onset + each.at
                        self._mixer.play(Cue(wave, planned, each.marker, each.duration))
            case Notice():
                self._mixer.hush()
            case UseFeedback():
                self._description = describe_feedback(feedback) if feedback else None

    def advance(self, time: float, period: float) -> None:
        """Set the feedback's sound, for the audio that is mixed at `time`."""
        time += self._delay
        levels, feedback = self._sequencer.frame(time, period).levels, self._sequencer.feedback
        self._mixer.pitch = None
        if levels and feedback and self._description and self._description.pitch:
            by_name = dict(zip(feedback.level_names(), levels, strict=True))
            self._mixer.pitch = self._description.pitch(by_name)
        if self._chime.is_due(time, is_shown=bool(levels)):
            self._mixer.play(Cue(self._chime_wave, None, CHIME.marker))
