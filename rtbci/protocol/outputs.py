"""When a device is to be on. The rig says which device it is, and how to reach it."""

from typing import Self

from pydantic import Field, model_validator

from rtbci.config.settings import Names, SettingError, Settings
from rtbci.formulas.formula import AnyFormula, Condition, Formula
from rtbci.units import Duration, Seconds

MOST_OUTPUTS = 16
LOWEST_UPDATE_RATE = 4.0  # a device must be off within 0.5 s, and only ticks keep it on


class OutputRule(Settings):
    """Switches a device on while the signals allow it."""

    when: Condition | None = None
    """The condition that starts it."""
    outcome: Names | None = None
    """It starts only after one of these outcomes of an earlier phase, and once in a trial."""
    level: AnyFormula | None = None
    """Makes it continuous: how strong it is while it is on, cut to 0 to 1."""
    hold: Seconds = 0.0
    """How long `when` must have been met, within one phase."""
    phases: Names
    """The phases in which it may be on."""
    duration: Duration | None = Field(default=None, alias="for")
    """How long it stays on. It ends with the phase in any case."""
    refractory: Seconds = 0.0
    """From its end until it may start again."""
    veto: Condition | None = None
    """Ends it, and bars it for the rest of the trial."""
    dose: Duration | None = None
    """The most time that it may be on in one run."""

    @model_validator(mode="after")
    def _follows_a_signal(self) -> Self:
        if self.when is None and self.level is None and self.outcome is None:
            raise SettingError(("when",), "an output needs `when`, `level` or `outcome`. Add one.")
        return self

    @property
    def text(self) -> str:
        """The rule in words, for `check` and a report's methods."""
        parts = {
            f"on in {' and '.join(self.phases)}": True,
            f"after the outcome {' or '.join(self.outcome or ())}": self.outcome,
            f"once {self.when and self.when.text}": self.when,
            f"has held for {self.hold:g} s": self.when and self.hold,
            f"at the level {self.level and self.level.text}": self.level,
        }
        limits = {
            f"for up to {self.duration or 0:g} s": self.duration,
            f"at least {self.refractory:g} s apart": self.refractory,
            f"barred for the trial by {self.veto and self.veto.text}": self.veto,
            f"at most {self.dose or 0:g} s in a run": self.dose,
        }
        start = " ".join(part for part, applies in parts.items() if applies)
        return ", ".join([start, *(limit for limit, applies in limits.items() if applies)])

    def formulas(self) -> dict[str, Formula]:
        given = {"when": self.when, "level": self.level, "veto": self.veto}
        return {key: formula for key, formula in given.items() if formula}
