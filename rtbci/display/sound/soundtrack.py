"""What is to be heard when: a scene's sounds, the tone and the reward's chime. It has no clock."""

import math
from collections.abc import Mapping

from msgspec.structs import replace

from rtbci.display.sound.mixer import Cue, Mixer
from rtbci.display.view.sequencer import FrameSequencer
from rtbci.feedback.base import FeedbackSettings, describe_feedback
from rtbci.feedback.description import FeedbackDescription
from rtbci.protocol.media import Wave
from rtbci.scenes import CHIME, Levels, Notice, Order, Scene, UseFeedback

CHIME_GAIN = 0.5
CHIME_PAUSE_SECONDS = 1.0  # at least, from one to the next


def is_audible(feedback: FeedbackSettings) -> bool:
    return describe_feedback(feedback).pitch is not None or _chimes(feedback)


def _chimes(feedback: FeedbackSettings) -> bool:
    return feedback.reward is not None and feedback.reward.sound


class Soundtrack:
    """Turns a display's orders into a mixer's. The sound's process calls it, on one thread."""

    def __init__(self, mixer: Mixer, sounds: Mapping[str, Wave], delay: float) -> None:
        self._mixer, self._sounds = mixer, sounds
        self._delay = delay  # from the mixer to the ear
        self._chime: Wave = (CHIME_GAIN * sounds[CHIME.content]).astype("float32")
        # It knows when the feedback is shown, and smooths its levels between ticks.
        self._sequencer = FrameSequencer()
        self._description: FeedbackDescription | None = None
        self._is_rewarded = False
        self._risen: Levels | None = None
        self._last_chime = -math.inf

    def take(self, order: Order) -> None:
        if isinstance(order, Levels):  # they are heard later, and so must last longer
            order = replace(order, expires=order.expires + self._delay)
        self._sequencer.take(order)
        feedback = self._sequencer.feedback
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
                self._is_rewarded = False
            case Levels() if feedback and _chimes(feedback):
                is_rewarded = order.levels[feedback.level_names().index("reward")] > 0
                if is_rewarded and not self._is_rewarded:
                    self._risen = order
                self._is_rewarded = is_rewarded

    def advance(self, time: float, period: float) -> None:
        """Set the feedback's sound, for the audio that is mixed at `time`."""
        time += self._delay
        levels, feedback = self._sequencer.frame(time, period).levels, self._sequencer.feedback
        self._mixer.pitch = None
        if levels and feedback and self._description and self._description.pitch:
            by_name = dict(zip(feedback.level_names(), levels, strict=True))
            self._mixer.pitch = self._description.pitch(by_name)
        risen, self._risen = self._risen, None
        is_due = time >= self._last_chime + CHIME_PAUSE_SECONDS
        if levels and risen and time < risen.expires and is_due:
            self._mixer.play(Cue(self._chime, None, CHIME.marker))
            self._last_chime = time
