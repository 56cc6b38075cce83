"""Decides what is visible on each frame. Every display uses it, so all show the same.

A `Scene` holds one phase's stimuli, and arrives ahead of its onset. `FrameSequencer` keeps the
scenes, and gives the `View` for any time. It reads no clock: the caller says when its frame will
appear.
"""

import bisect
import math
from dataclasses import dataclass, field, replace
from itertools import product

from rtbci.display.settings import Buttons
from rtbci.display.view.answering import QuestionForm
from rtbci.display.view.playback import FeedbackPlayback, Playing, cue_at
from rtbci.feedback import FEEDBACK_KINDS
from rtbci.feedback.base import FeedbackSettings, describe_feedback
from rtbci.feedback.shapes import Box, Disc, Label, Shape
from rtbci.feedback.targets import CuedFeedback
from rtbci.languages.shipped import shipped_words
from rtbci.scenes import (
    VIDEO,
    Levels,
    Notice,
    Onset,
    Order,
    Question,
    Report,
    Scene,
    Shown,
    Stimulus,
    UseFeedback,
    Words,
)

EXPIRED = 0  # in place of a tick
LONGEST_WAIT_SECONDS = 0.25  # for a first tick, when the feedback appears
_TRIED_LEVELS = (math.nan, -2.0, -1.0, 0.0, 1.0, 2.0)


@dataclass(frozen=True)
class View:
    """What is on the screen. The default is a blank one."""

    notice: Notice | None = None
    form: QuestionForm | None = None
    phase: str = ""
    cross: bool = False
    text: str = ""
    text_alone: bool = True  # for the whole scene, so that a cue stays put when the ball joins it
    feedback: tuple[Shape, ...] = ()
    images: tuple[str, ...] = ()
    videos: tuple[Playing, ...] = ()
    feedback_video: Playing | None = None  # None while the feedback is neutral
    taken_to: float | None = None  # how high the cross and feedback reach, if images meet them
    sounds: tuple[str, ...] = ()  # that have begun in this scene, for a view that names them
    patch: bool = False  # white, for a photodiode
    words: Words = field(default_factory=shipped_words, compare=False)  # for a chart's legend


@dataclass(frozen=True)
class Frame:
    """A view, and what is new in it."""

    view: View
    opens_scene: bool
    onsets: tuple[tuple[float, str], ...]  # planned time and marker
    levels: tuple[float, ...] = ()  # as drawn; empty while no feedback is visible
    tick: int | None = None

    def reports(self, time: float) -> list[Report]:
        """Return the reports to make, given when the frame reached the screen."""
        onsets: list[Report] = [Onset(time, planned, marker) for planned, marker in self.onsets]
        return onsets if self.tick is None else [*onsets, Shown(time, self.tick)]


class FrameSequencer:
    """Takes orders, and says for each frame what to draw and what to report.

    Each display has its own, and uses it from one thread. It passes every order to `take`, calls
    `frame` before drawing, and afterwards sends the session `Frame.reports`.
    """

    def __init__(self, buttons: Buttons | None = None) -> None:
        self.form: QuestionForm | None = None  # whoever has the keys fills it in
        self._buttons = buttons
        self._notice: Notice | None = None
        self._scene: Scene | None = None
        self._waiting: list[Stimulus] = []  # of the current scene, not yet drawn
        self._pending: list[Scene] = []  # by onset
        self._feedback: tuple[CuedFeedback, LevelInterpolator] | None = None
        self._playback = FeedbackPlayback()
        self._is_following = False  # the feedback is on the screen, and has had its first tick
        self.feedback_top = 0.0
        self.words = shipped_words()

    @property
    def feedback(self) -> FeedbackSettings | None:
        return self._feedback[0].settings if self._feedback else None

    def take(self, order: Order) -> None:
        """Accept an order. A scene waits for its onset, and others apply from the next frame."""
        match order:
            case Words():
                self.words = order
            case Scene():
                bisect.insort(self._pending, order, key=lambda scene: scene.onset)
            case Notice():
                self._notice, self._scene, self._waiting, self._pending = order, None, [], []
                self.form = None
            case Question():
                self._notice, self._scene, self._waiting, self._pending = None, None, [], []
                self.form = QuestionForm(order, self._buttons, words=self.words)
            case UseFeedback():
                kind = FEEDBACK_KINDS.load(order.settings["kind"])
                settings = kind.model_validate(order.settings)
                interpolator = LevelInterpolator(len(settings.level_names()), order.interval)
                if order.is_change and self._feedback:
                    interpolator = self._feedback[1]
                else:
                    self._playback = FeedbackPlayback()
                self._feedback = (CuedFeedback(settings), interpolator)
                self.feedback_top = top_of(settings)
            case Levels() if self._feedback:
                self._feedback[1].aim(order)

    def next_onset(self) -> float:
        """Return when the next scene or stimulus is planned, or infinity."""
        times = [scene.onset for scene in self._pending[:1]]
        if self._scene:
            times += [self._scene.onset + stimulus.at for stimulus in self._waiting]
        return min(times, default=math.inf)

    def frame(self, time: float, period: float) -> Frame:
        """Return the frame that will appear at `time`, when frames are `period` apart."""
        horizon = time + period / 2  # what is planned before this is nearest to this frame
        begun = [scene for scene in self._pending if scene.onset <= horizon]
        new = self._take_due(horizon, before=begun[0].onset if begun else math.inf)
        if begun:
            del self._pending[: len(begun)]
            self._notice, self.form, self._scene = None, None, begun[-1]
            self._waiting = [s for s in self._scene.stimuli if s.at < self._scene.duration]
            if horizon >= self._scene.onset + self._scene.duration + period:
                self._waiting = []  # it was over before it could be drawn
            new += self._take_due(horizon)

        view, visible = View(notice=self._notice, form=self.form, words=self.words), []
        if self._scene:
            visible = _visible(self._scene, horizon)
            # Even a stimulus that falls between two frames is drawn once.
            visible += [stimulus for _, stimulus in new if stimulus not in visible]
            if visible or horizon < self._scene.onset + self._scene.duration:
                view = _view(self._scene, visible, self.feedback_top, self.words, horizon)
        onsets = tuple((planned, stimulus.marker) for planned, stimulus in new)
        frame = Frame(view, bool(begun), onsets)
        if not self._feedback:
            return frame
        cued, interpolator = self._feedback
        shown = next((stimulus for stimulus in visible if stimulus.kind == "feedback"), None)
        if not (shown and self._scene):
            interpolator.hide()
            self._playback.hide()
            self._is_following = False
            return frame
        levels, tick = interpolator.advance(time, period)
        if not self._is_following and interpolator.awaits_tick(*_span(self._scene, shown)):
            tick = EXPIRED if tick == EXPIRED else None
        else:
            self._is_following = True
        present = cued.during(view.phase)
        # The newest levels may measure the way to the last cue's target, and not to this one's.
        if not self._is_following or cued.during(interpolator.phase) is not present:
            interpolator.hide()
            own = len(cued.settings.own_level_names())
            levels = (math.nan,) * own + levels[own:]
        by_name = dict(zip(cued.settings.level_names(), levels, strict=True))
        video = self._playback.advance(describe_feedback(present.settings).video, by_name, time)
        shapes = tuple(map(self._translated, present.draw(levels)))
        view = replace(view, feedback=shapes, feedback_video=video)
        return replace(frame, view=view, levels=levels, tick=tick)

    def _translated(self, shape: Shape) -> Shape:
        if isinstance(shape, Label) and shape.text in self.words.texts:
            return replace(shape, text=self.words.translate(shape.text))
        return shape

    def _take_due(self, horizon: float, before: float = math.inf) -> list[tuple[float, Stimulus]]:
        """Remove the stimuli due by `horizon`, and return those planned before the next scene."""
        if self._scene is None:
            return []
        onset = self._scene.onset
        due = [(onset + s.at, s) for s in self._waiting if onset + s.at <= horizon]
        self._waiting = [s for s in self._waiting if onset + s.at > horizon]
        return [(planned, stimulus) for planned, stimulus in due if planned < before]


class LevelInterpolator:
    """Smooths the feedback between ticks, for `FrameSequencer`.

    Ticks are rarer than frames, so the feedback would move in jumps. Instead, each level moves in a
    straight line from where it is drawn to its newest value, over one tick interval. If no newer
    value has come when that one expires, the feedback goes neutral.
    """

    def __init__(self, count: int, interval: float) -> None:
        self._interval = interval
        self._neutral = (math.nan,) * count
        self._drawn = self._origin = self._neutral
        self._began = -math.inf
        self._goal: Levels | None = None
        self._following: int | None = None  # the goal's tick or EXPIRED, once that is drawn

    @property
    def phase(self) -> str:
        """The phase of the newest levels."""
        return self._goal.phase if self._goal else ""

    def awaits_tick(self, start: float, end: float) -> bool:
        """Tell whether a feedback that is shown between these times is still to stay neutral.

        Levels from before its start are up to a tick old, so it waits for newer ones. It does not
        if ticks are so rare that the wait would be long, or much of its time.
        """
        if self._interval > min(LONGEST_WAIT_SECONDS, (end - start) / 4):
            return False
        return self._goal is None or (self._goal.due is not None and self._goal.due < start)

    def aim(self, goal: Levels) -> None:
        self._goal = goal
        if self._following != EXPIRED:
            self._following = None

    def hide(self) -> None:
        """Forget where the levels were drawn, so that they reappear at their value."""
        self._drawn = self._origin = self._neutral

    def advance(self, time: float, period: float) -> tuple[tuple[float, ...], int | None]:
        """Return the levels to draw at `time`, and the tick if this frame is its first."""
        if self._goal is None:
            return self._neutral, None
        tick = self._goal.tick if time < self._goal.expires else EXPIRED
        is_new = tick != self._following
        self._following = tick
        if is_new:  # dated one frame back, so that this frame already moves
            self._origin, self._began = self._drawn, time - period
        if tick == EXPIRED:
            self._drawn = self._neutral
        else:
            share = (time - self._began) / self._interval
            pairs = zip(self._origin, self._goal.levels, strict=True)
            self._drawn = tuple(_between(start, end, share) for start, end in pairs)
        return self._drawn, tick if is_new else None


def _between(start: float, end: float, share: float) -> float:
    if not math.isfinite(end):
        return math.nan
    if share >= 1 or math.isnan(start):
        return end
    return start + share * (end - start)


def views_of(scene: Scene, feedback_top: float = 0.0, words: Words | None = None) -> list[View]:
    """Return the views that a scene will go through, without feedback, to prepare them."""
    changes = {time for stimulus in scene.stimuli for time in _span(scene, stimulus)}
    words = words or shipped_words()
    return [
        _view(scene, _visible(scene, time), feedback_top, words, time) for time in sorted(changes)
    ]


def _span(scene: Scene, stimulus: Stimulus) -> tuple[float, float]:
    end = math.inf if stimulus.duration is None else stimulus.at + stimulus.duration
    return scene.onset + stimulus.at, scene.onset + min(end, scene.duration)


def _visible(scene: Scene, time: float) -> list[Stimulus]:
    spans = ((stimulus, *_span(scene, stimulus)) for stimulus in scene.stimuli)
    return [stimulus for stimulus, start, end in spans if start <= time < end]


def _view(
    scene: Scene, visible: list[Stimulus], feedback_top: float, words: Words, time: float
) -> View:
    def contents(kind: str) -> tuple[str, ...]:
        return tuple(stimulus.content for stimulus in visible if stimulus.kind == kind)

    tops = {"cross": 0.0, "feedback": feedback_top}
    return View(
        phase=scene.phase,
        cross=bool(contents("cross")),
        text="\n".join(map(words.translate, contents("text"))),
        text_alone=all(stimulus.kind in ("text", "sound") for stimulus in scene.stimuli),
        images=contents("image"),
        videos=tuple(
            cue_at(each.content, time - scene.onset - each.at)
            for each in visible
            if each.kind == VIDEO
        ),
        taken_to=max((tops[kind] for kind in _beside_images(scene) if kind in tops), default=None),
        sounds=contents("sound"),
        patch=bool(contents("patch")),
    )


def _beside_images(scene: Scene) -> set[str]:
    """Return the kinds of stimulus that are at some time on the screen together with an image.

    The image makes room for them throughout the scene, so that it does not jump when they come.
    """
    spans = [(stimulus.kind, *_span(scene, stimulus)) for stimulus in scene.stimuli]
    images = [(start, end) for kind, start, end in spans if kind in ("image", VIDEO)]
    slack = 1e-6  # one that ends as the other begins is not beside it, whatever the rounding
    return {
        kind
        for kind, start, end in spans
        if any(max(start, first) + slack < min(end, last) for first, last in images)
    }


def top_of(feedback: FeedbackSettings) -> float:
    """Return the highest y that it draws at, from neutral to beyond either target."""
    count = len(feedback.level_names())
    tried = product(CuedFeedback(feedback).variants, _TRIED_LEVELS)
    shapes = (shape for variant, level in tried for shape in variant.draw((level,) * count))
    return max(map(_top, shapes), default=0.0)


def _top(shape: Shape) -> float:
    if isinstance(shape, Disc):
        return shape.centre[1] + shape.radius
    if isinstance(shape, Box):
        return shape.centre[1] + shape.size[1] / 2
    if isinstance(shape, Label):
        return shape.centre[1] + shape.height
    return max(y for _, y in shape.points)
