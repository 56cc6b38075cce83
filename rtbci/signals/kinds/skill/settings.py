"""What a protocol says of a `skill` signal, and the columns that follow from it."""

from typing import Self

from msgspec.structs import replace
from pydantic import model_validator

from rtbci.computation import Computation
from rtbci.config.settings import Names, SettingError
from rtbci.signals.base import Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.signals.epochs import Epochs
from rtbci.signals.kinds.skill.results import BESIDE, CLASS_STAB, CORRECTED, REST, read_results
from rtbci.units import Band, Range
from rtbci.wording import band_text, joined

Comparison = tuple[str, ...]  # the groups whose distinctiveness it is


class SkillSettings(SignalSettings):
    """How distinct the classes are from each other and from rest, and how stable.

    Each epoch gives a covariance matrix. With δ the Riemannian distance, Ā a class's mean, and σA
    the mean distance of its matrices from Ā (Lotte and Jeunet 2017):

    - classDis = δ(Ā, B̄) / (½ (σA + σB)), and restDis is the same with rest as B
    - classStab = 1 / (1 + σA)

    classDis and restDis fall as trials come in. Their corrected forms estimate their squares
    without that bias, and are the ones to feed back. Chance levels come from shuffling the labels.
    `rtbci.dsp.distinctiveness` and `rtbci.dsp.separation` have the mathematics.
    """

    channels: Names | None = None
    """Every EEG channel, if left out."""
    band: Band = Range(8.0, 30.0)
    """The EEG is filtered to this band before its covariance is taken."""
    classes: Epochs
    """Each phase named here is a class."""
    rest: Epochs | None = None
    """These epochs are pooled."""

    @model_validator(mode="after")
    def _rest_is_not_also_a_class(self) -> Self:
        if self.rest and REST in self.classes.phases:
            message = "'rest' is both a class and the pooled rest. Remove one of the two."
            raise SettingError(("classes", "phases"), message)
        return self

    def groups(self) -> tuple[str, ...]:
        return (*self.classes.phases, REST) if self.rest else self.classes.phases

    def comparisons(self) -> dict[tuple[str, str], Comparison]:
        """Return each metric, as its name and its class if it has one."""
        classes = self.classes.phases
        between = {("class_dis", ""): classes} if len(classes) > 1 else {}
        return between | {("rest_dis", name): (name, REST) for name in classes if self.rest}

    def parts(self) -> tuple[str, ...]:
        stabilities = [f"class_stab.{name}" for name in self.classes.phases]
        distances = [f"distance.{name}" for name in self.groups()]
        return (*self._compared(""), *stabilities, *distances, *self._compared("_corrected"))

    def _compared(self, form: str) -> list[str]:
        return [
            _part(metric + form + suffix, name)
            for metric, name in self.comparisons()
            for suffix in ("", "_chance")
        ]

    def needs(self) -> Needs:
        return self.classes.needs("classes") | (self.rest.needs("rest") if self.rest else Needs())

    def delay(self, tr: float = 0.0) -> float:
        return self.classes.length / 2

    def __rtbci_describe__(self) -> SignalDescription:
        so_far = Column(
            "Skill", "ratio", is_dimensionless=True, is_cumulative=True, is_charted=False
        )
        parts, measures = {}, {}
        for key, name in self.comparisons():
            for measure in (CORRECTED[key], BESIDE[key]):
                measures[measure.key] = measure
                parts[_part(measure.key, name)] = replace(
                    so_far,
                    title=measure.title,
                    limits=(None if measure.replaces else 0, None),
                    chance=_part(f"{measure.key}_chance", name),
                    is_charted=bool(measure.replaces),
                    legend=name,
                    waiting="Begins after two trials of each class",
                )
        channels = joined(self.channels or ["all EEG channels"])
        rest = f"; as rest, {self.rest.text}" if self.rest else ""
        return SignalDescription(
            so_far,
            "the Riemannian distinctiveness and stability (Lotte and Jeunet, 2017) of covariances "
            f"of {channels} at {band_text(self.band)} ({self.classes.text}{rest})",
            parts=parts,
            later_parts=dict.fromkeys(self._compared("_corrected"), Computation.SECOND),
            measures=[*measures.values(), CLASS_STAB],
            classes=self.classes.phases,
            read_results=read_results,
            has_phase_means=False,
            reads_every_channel=self.channels is None,
        )

    def build(self, context: Context) -> Signal:
        from rtbci.signals.kinds.skill.signal import Skill

        return Skill(self, context)


def _part(key: str, name: str) -> str:
    return f"{key}.{name}" if name else key
