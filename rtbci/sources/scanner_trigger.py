"""The scanner's volume trigger: how a rig describes it, and how a session counts it."""

from typing import Self

from pydantic import Field, model_validator

from rtbci.cleaning.volume_markers import is_called
from rtbci.config.settings import Name, SettingError, Settings
from rtbci.messages import Note, SourceMarker
from rtbci.scenes import Key, is_the_key

BOUNCE_SECONDS = 0.05
JITTER_SECONDS = 0.05  # a key is heard up to a frame or two late
MOST_MISSED = 2


class TriggerSettings(Settings):
    """The scanner's volume trigger, which starts each run. Give `marker` or `key`."""

    input: Name | None = None
    """The EEG input that carries the marker."""
    stream: str | None = Field(default=None, min_length=1)
    """The LSL marker stream that carries it, for protocols without EEG."""
    marker: str | None = Field(default=None, min_length=1, coerce_numbers_to_str=True)
    key: str | None = Field(default=None, min_length=1, coerce_numbers_to_str=True)
    """What the scanner's interface types, such as 5 or t."""
    dummies: int = Field(default=0, ge=0, le=100)
    """Triggers to skip before the run's first volume."""

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.marker is None) == (self.key is None):
            raise SettingError((), "give one of `marker` and `key`, like {marker: R128}.")
        if self.key and self.stream:
            raise SettingError(
                ("stream",),
                "a `key` comes from the keyboard, and not from an LSL stream. Remove `stream`.",
            )
        if self.key and self.key.casefold() in ("space", "return", "enter", "escape"):
            raise SettingError(
                ("key",),
                "that key starts or stops runs. Set the scanner's interface to type another, such "
                "as 5 or t.",
            )
        return self

    def __str__(self) -> str:
        return f"the scanner's key {self.key}" if self.key else f"the marker {self.marker}"

    def is_met_by(self, name: str, is_key: bool) -> bool:
        if is_key:
            return self.key is not None and is_the_key(name, self.key)
        return self.marker is not None and is_called(name, self.marker)


class TriggerCount:
    """Numbers the triggers of the scanner's present series from 0.

    A trigger can bounce or be missed, so the numbers follow the time between triggers and not
    their count. The processing thread passes it every marker and key, and so does a replay.
    """

    def __init__(self, settings: TriggerSettings, tr: float | None) -> None:
        self.settings, self.tr = settings, tr
        self.number = -1
        self._last: float | None = None
        self._is_new_run = self._was_silent = False
        self._notes: list[Note] = []
        self._has_doubted_tr = False

    def expect_run(self) -> None:
        self._is_new_run, self._was_silent = True, False

    def hear(self, event: SourceMarker | Key) -> bool:
        """Return whether this is a new trigger."""
        if not self.settings.is_met_by(event.name, is_key=isinstance(event, Key)):
            return False
        if self._last is not None and event.time - self._last < BOUNCE_SECONDS:
            return False
        steps = self._volumes_since_last(event.time)
        self.number = self.number + steps if steps else 0
        self._last, self._is_new_run = event.time, False
        return True

    def _volumes_since_last(self, time: float) -> int:
        """Return 0 if the trigger at `time` begins a series."""
        if self._last is None:
            return 0
        if self.tr is None:
            return 0 if self._is_new_run else 1
        interval = time - self._last
        volumes = max(1, round(interval / self.tr))
        is_in_rhythm = abs(interval - volumes * self.tr) <= JITTER_SECONDS
        if self._is_new_run:
            return int(is_in_rhythm and volumes == 1)
        # One long silence is a new series. A second, at once, is a scanner with a longer TR.
        was_silent, self._was_silent = self._was_silent, volumes > 1 + MOST_MISSED
        if self._was_silent and not was_silent:
            return 0
        is_in_rhythm &= not self._was_silent
        if not (is_in_rhythm or self._has_doubted_tr):
            self._has_doubted_tr = True
            text = f"Triggers came {interval:.2f} s apart, but the protocol's tr is {self.tr:g} s."
            self._notes.append(Note(time, f"{text} Check the sequence and the trigger cable."))
        return volumes if is_in_rhythm else 1

    def take_notes(self) -> list[Note]:
        notes, self._notes = self._notes, []
        return notes
