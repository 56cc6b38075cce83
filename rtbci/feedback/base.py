"""What a feedback kind provides: its `axes` and its `figure`. Rewards come with every kind."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Self, final

from pydantic import model_validator

from rtbci.config.settings import SettingError, Settings
from rtbci.config.yaml_tree import Place
from rtbci.errors import listing
from rtbci.feedback.axis import Axis
from rtbci.feedback.description import FeedbackDescription
from rtbci.feedback.reward import REWARD_LEVELS, Reward, draw_reward
from rtbci.feedback.shapes import Shape


class FeedbackSettings(Settings):
    """A feedback. The engine asks it for levels, and a display asks it to draw them.

    A kind of feedback is a subclass with `axes` and `figure`. The engine calls `levels` at each
    tick. The window and the console call `draw` for each frame, on copies of the settings in
    processes of their own, so a kind can keep no state.

    Examples
    --------
    >>> from rtbci.extend import AMBER, Axis, Disc, FeedbackSettings
    >>> class Dot(FeedbackSettings):
    ...     x: Axis
    ...     def axes(self):
    ...         return {"x": self.x}
    ...     def figure(self, levels):
    ...         return [Disc((0.3 * levels["x"], 0), 0.03, fill=AMBER)]
    >>> dot = Dot(kind="lab_dot", x={"signal": "mu", "target": 4})
    >>> dot.draw(dot.levels({"mu": 2}))[0].centre
    (0.15, 0)
    """

    # Plug-ins were told that every other plain name is theirs, so add no member here. What more
    # rtbci needs to know of a kind becomes a field of FeedbackDescription.

    kind: str
    reward: Reward | None = None

    @model_validator(mode="after")
    def _reward_has_a_signal(self) -> Self:
        signals = sorted({axis.signal for axis in self.axes().values()})
        if self.reward and not (self.reward.signal or self.reward.when) and len(signals) > 1:
            message = f"this feedback shows {listing(signals)}. Name the `signal` to reward."
            raise SettingError(("reward",), message)
        return self

    def __rtbci_describe__(self) -> FeedbackDescription:
        """Say what the feedback is. By default it is silent, and has its kind's name."""
        return FeedbackDescription(f"of the kind {self.kind}")

    @abstractmethod
    def axes(self) -> dict[str, Axis]:
        """Return what the signals move, by the name of its level. A kind may be its own axis."""

    @abstractmethod
    def figure(self, levels: Mapping[str, float]) -> list[Shape]:
        """Return the picture of these levels, back to front. It must look neutral on NaN."""

    def columns_read(self) -> dict[Place, str]:
        """Return the columns that `levels` reads. Each axis is taken to be a key of its name."""
        return {
            (key,) if axis is self else (name, key): column  # type: ignore[comparison-overlap]
            for name, axis in self.axes().items()
            for key, column in axis.columns().items()
        }

    def own_level_names(self) -> tuple[str, ...]:
        """Name what `levels` returns."""
        return tuple(self.axes())

    def levels(self, values: Mapping[str, float]) -> tuple[float, ...]:
        """Scale the signals so that 0 is the start and 1 the target. NaN means neutral."""
        return tuple(axis.level(values) for axis in self.axes().values())

    @final
    def drivers(self) -> dict[Place, str]:
        """Return the columns of signals.tsv that it reads, by where the file names them."""
        of_reward = self.reward.columns() if self.reward else {}
        return self.columns_read() | {("reward", key): column for key, column in of_reward.items()}

    @final
    def level_names(self) -> tuple[str, ...]:
        """Name all that a display is sent: the kind's levels, then those of its reward."""
        return self.own_level_names() + (REWARD_LEVELS if self.reward else ())

    @final
    def draw(self, levels: Sequence[float], sides: Mapping[str, int] | None = None) -> list[Shape]:
        """Return the whole picture, given a level for each of `level_names`.

        An axis with targets by phase has a side, which `figure` gets as `NAME.side`: 1 if the
        present target lies above the start, -1 if below, and 0 if the phase has none.
        """
        by_name = dict(zip(self.level_names(), levels, strict=True))
        by_name |= {f"{axis}.side": side for axis, side in (sides or {}).items()}
        figure = self.figure(by_name)
        return draw_reward(figure, by_name) if self.reward else figure

    @final
    def rewarded_signal(self) -> str:
        """Return the column that the reward judges."""
        named = self.reward.signal if self.reward else None
        return named or next(iter(self.axes().values())).signal

    @final
    def rewarded_axis(self) -> str | None:
        """Return the level on whose scale the threshold lies, if one shows the rewarded signal."""
        signal = self.rewarded_signal()
        return next((name for name, axis in self.axes().items() if axis.signal == signal), None)


def regulated_columns(feedback: FeedbackSettings) -> set[str]:
    """Return the columns that the participant is to change: those on an axis, and the rewarded one.

    Feedback can also read columns for its start, marks and limits. Those need no control signal.
    """
    return {axis.signal for axis in feedback.axes().values()} | {feedback.rewarded_signal()}


def describe_feedback(settings: FeedbackSettings) -> FeedbackDescription:
    """Return what a feedback's kind says about it."""
    return settings.__rtbci_describe__()
