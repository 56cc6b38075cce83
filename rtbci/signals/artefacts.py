"""Finds artefacts before any signal sees the samples."""

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rtbci.arrays import LARGEST_SAMPLE, Floats
from rtbci.config.settings import Names, Settings
from rtbci.dsp.covariance import shrunk_covariance
from rtbci.dsp.potato import Potato, fit_potato
from rtbci.messages import Json, Note
from rtbci.signals.base import Block, ChannelChoice, Context, Signal
from rtbci.signals.channel_buffer import ChannelBuffer
from rtbci.signals.personal_limits import AmplitudeRise, MuscleRise, RiseTest
from rtbci.signals.rejection_warning import RejectionWarning
from rtbci.units import Band, Microvolts, Range, Window

AMPLITUDE_SECONDS = 0.5
MUSCLE_SECONDS = 0.25
MUSCLE_RISE_SECONDS = 1.0  # long enough to tell a slight tension from chance
WITHHOLD_SECONDS = 1.0  # after an artefact, which stays in the signals' windows for a while
POTATO_SECONDS = 1.0
POTATO_STEP_SECONDS = 0.5  # between the windows that it learns from


class ArtefactSettings(Settings):
    """EEG past any of these limits gives no value, and enters no baseline, mean or training."""

    channels: Names | None = None
    """Those that the signals read, if left out."""
    amplitude: Microvolts | None = None
    """From peak to peak, within half a second."""
    muscle: Microvolts | None = None
    """The root mean square in `muscle_band`, over a quarter of a second."""
    muscle_band: Band = Range(30.0, 45.0)
    """The band in which `muscle` is measured."""
    potato: float | None = Field(default=None, ge=1.5, le=100)
    """The z-score of a window's distance from the usual covariance; 3 is common."""
    potato_band: Band = Range(2.0, 35.0)
    """The band of the covariance that `potato` judges."""
    potato_learns: Window = 20.0
    """How much of a run's start the potato learns from."""
    amplitude_rise: float | None = Field(default=None, ge=1.2, le=100)
    """As `amplitude`, but as a multiple of the person's own at the run's start; 3 is common."""
    muscle_rise: float | None = Field(default=None, ge=1.2, le=100)
    """The RMS in `muscle_band` over a second, as a multiple of the person's own; 1.6 is strict."""
    rejects: Literal["eeg", "feedback"] = "eeg"
    """With `feedback`, only what is shown goes neutral. Signals, epochs and training go on."""

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not any(
            (self.amplitude, self.muscle, self.potato, self.amplitude_rise, self.muscle_rise)
        ):
            raise ValueError(
                "no limit is set. Give `amplitude`, `muscle`, `potato`, `amplitude_rise` or "
                "`muscle_rise`."
            )
        return self


def named_columns(choices: Sequence[ChannelChoice]) -> set[int]:
    """Return the columns of the EEG that were asked for by name."""
    return {column for choice in choices if choice.is_by_name for column in choice.columns}


class ArtefactDetector(Signal):
    """Judges each block. It has no column, but does its jobs and its summary as signals do.

    The engine advances it first at each tick, and marks the block as spoilt if it finds a cause.
    """

    def __init__(
        self, settings: ArtefactSettings | None, context: Context, in_use: Sequence[ChannelChoice]
    ) -> None:
        """`in_use` is what the signals read, which is judged unless the settings name channels."""
        self._tests: list[tuple[str, Callable[[Block], bool]]] = []  # each with its cause
        self._rises: list[RiseTest] = []
        self._watch = context.watch
        self._potato: _PotatoTest | None = None
        self._causes: Counter[str] = Counter()
        self._blocks = self._spoilt_blocks = 0
        self._held = np.zeros(len(context.eeg.labels))
        self.is_spoilt = False
        self.is_display_down = False
        self._spoils = settings is None or settings.rejects == "eeg"
        self._withhold_ticks = math.ceil(WITHHOLD_SECONDS * context.update_rate)
        self._withheld_until = self._withheld_blocks = 0
        self.holds_feedback = False
        is_learnt = bool(settings and (settings.amplitude_rise or settings.muscle_rise))
        self._warning = RejectionWarning(context.update_rate, is_learnt)
        if settings is None:
            return
        named = named_columns(in_use)
        is_all_named = named and all(named.issuperset(choice.columns) for choice in in_use)
        read = [context.eeg.labels[column] for column in sorted(named)] if is_all_named else None
        buffer = partial(ChannelBuffer, context, settings.channels or read, is_watched=False)
        if settings.amplitude:
            wide, limit = buffer(AMPLITUDE_SECONDS), settings.amplitude
            test = partial(_exceeds, wide, AMPLITUDE_SECONDS, _peak_to_peak, limit)
            self._tests.append(("amplitude", test))
        if settings.muscle:
            muscle = buffer(MUSCLE_SECONDS, band=settings.muscle_band)
            test = partial(_exceeds, muscle, MUSCLE_SECONDS, _rms, settings.muscle)
            self._tests.append(("muscle", test))
        if settings.potato:
            potato = buffer(POTATO_SECONDS, band=settings.potato_band)
            self._potato = _PotatoTest(potato, settings.potato, settings.potato_learns)
            self._tests.append(("potato", self._potato))
        if settings.amplitude_rise:
            wide = buffer(AMPLITUDE_SECONDS)
            self._rises.append(AmplitudeRise(wide, AMPLITUDE_SECONDS, settings.amplitude_rise))
            self._tests.append(("amplitude", self._rises[-1]))
        if settings.muscle_rise:
            muscle = buffer(MUSCLE_RISE_SECONDS, band=settings.muscle_band)
            self._rises.append(MuscleRise(muscle, MUSCLE_RISE_SECONDS, settings.muscle_rise))
            self._tests.append(("muscle", self._rises[-1]))

    def advance(self, block: Block) -> None:
        judged = self._without_holes(block) if self._tests else block
        faults = self._watch.causes if self._watch else []
        for rise in self._rises:
            rise.may_learn = not faults
        causes = list(dict.fromkeys(name for name, test in self._tests if test(judged)))
        self._warning.add([] if faults else causes)  # the watch has named the true cause
        if not self._spoils:
            if causes and not faults:
                self._withheld_until = self._blocks + self._withhold_ticks
            self.holds_feedback = self._blocks < self._withheld_until
            causes = []
        if self.is_display_down:  # without cues, the EEG does not belong to its phase
            causes.append("display")
        self.is_spoilt = bool(causes)
        if not block.is_last:
            self._blocks += 1
            self._spoilt_blocks += self.is_spoilt or bool(faults)
            self._withheld_blocks += self.holds_feedback
            self._causes.update(causes + faults)

    def forget_usual(self) -> None:
        """Learn the person's limits anew, as the channels are no longer the same."""
        for rise in self._rises:
            rise.forget()

    def take_notes(self, time: float) -> list[Note]:
        return self._warning.take_notes(time)

    def _without_holes(self, block: Block) -> Block:
        """Hold each channel's last number, so that one dead channel blinds no test to the rest."""
        is_usable = np.abs(block.eeg) < LARGEST_SAMPLE
        if not is_usable.all():
            is_gap = ~is_usable.any(axis=1, keepdims=True)
            block = replace(block, eeg=np.where(is_usable | is_gap, block.eeg, self._held))
        if len(block.eeg):
            self._held = np.where(is_usable[-1], block.eeg[-1], self._held)
        return block

    def read(self, others: Mapping[str, float]) -> Sequence[float]:
        return ()

    def take_work(self) -> Callable[[], Json] | None:
        return self._potato.take_work() if self._potato else None

    def accept(self, result: Json) -> None:
        assert self._potato
        self._potato.accept(result)

    @property
    def share(self) -> float:
        return self._spoilt_blocks / max(self._blocks, 1)

    def summary(self) -> Json:
        blocks = self._blocks or math.nan
        tested = [name for name, _ in self._tests if self._spoils]
        causes = {name: self._causes[name] / blocks for name in (*tested, *self._causes)}
        withheld = {} if self._spoils else {"feedback_withheld": self._withheld_blocks / blocks}
        return {"share": self.share, "by_cause": causes, **withheld}


def _peak_to_peak(window: Floats) -> float:
    return float(np.ptp(window, axis=0).max())


def _rms(window: Floats) -> float:
    return math.sqrt(np.square(window).mean(axis=0).max())


def _exceeds(
    buffer: ChannelBuffer,
    seconds: float,
    measure: Callable[[Floats], float],
    limit: float,
    block: Block,
) -> bool:
    buffer.advance(block)
    window = buffer.valid_part(max(buffer.count_in(seconds), buffer.position(len(block.eeg))))
    return len(window) > 1 and measure(window) > limit


class _PotatoTest:
    """Passes everything until it has learnt. After a lasting change, it learns again."""

    def __init__(self, buffer: ChannelBuffer, threshold: float, seconds: float) -> None:
        import_module("pyriemann.artifact_detection")  # now, and not between two ticks
        self._buffer, self._threshold = buffer, threshold
        self._potato: Potato | None = None
        # All windows before it has learnt; later, the rejected ones since the last clean one.
        self._strange: deque[Floats] = deque(maxlen=max(10, round(seconds / POTATO_STEP_SECONDS)))
        self._steps = 0

    def __call__(self, block: Block) -> bool:
        buffer = self._buffer
        buffer.advance(block)
        window = buffer.latest(buffer.count_in(POTATO_SECONDS))
        if window is None or (matrix := shrunk_covariance(window)) is None:
            return False
        is_artefact = bool(self._potato and self._potato.z_score(matrix) > self._threshold)
        if (steps := buffer.count // buffer.count_in(POTATO_STEP_SECONDS)) > self._steps:
            self._steps = steps
            if self._potato and not is_artefact:
                self._potato.follow(matrix)
                self._strange.clear()
            else:
                self._strange.append(matrix)
        return is_artefact

    def take_work(self) -> Callable[[], Json] | None:
        if len(self._strange) != self._strange.maxlen:
            return None
        windows = list(self._strange)
        self._strange.clear()
        return partial(fit_potato, windows, self._threshold)

    def accept(self, result: Json) -> None:
        self._potato = Potato(**result)
