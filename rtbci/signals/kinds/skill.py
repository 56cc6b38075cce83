"""classDis, restDis and classStab at every tick (Lotte and Jeunet 2017)."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Self

from msgspec.structs import replace
from pydantic import model_validator

from rtbci.arrays import Floats
from rtbci.computation import Computation
from rtbci.config.settings import Names, SettingError
from rtbci.dsp.covariance import shrunk_covariance
from rtbci.dsp.distinctiveness import chance, distinctiveness, stability, stability_floor
from rtbci.dsp.means import Cluster, RunningMean, cluster_of, refined
from rtbci.dsp.running_tangents import RunningTangents
from rtbci.dsp.separation import (
    UNKNOWN,
    separation,
    separation_interval,
    separation_of,
    tangent_blocks,
)
from rtbci.messages import Json
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings, Span
from rtbci.signals.channel_buffer import ChannelBuffer
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.signals.epochs import Epoch, EpochCutter, Epochs
from rtbci.signals.results import Aspect, Measure, Score, SignalResults
from rtbci.units import Band, Range
from rtbci.wording import band_text, joined

REST = "rest"
LEAST_TRIALS = 2
REFINEMENTS_PER_TICK = 4
LIVE_TOLERANCE = 2e-3
GROWTH_BETWEEN_TESTS = 1.1  # keeps the cost of all permutation tests linear in the run's length

CLASS_DIS = Measure(
    "classDis",
    "ratio",
    is_dimensionless=True,
    key="class_dis",
    aspect=Aspect.BETWEEN_CLASSES,
    meaning="classDis is how far the classes' EEG lies apart, over its spread.",
    depends_on_count=True,
)
REST_DIS = replace(
    CLASS_DIS,
    title="restDis",
    key="rest_dis",
    aspect=Aspect.AGAINST_REST,
    meaning="restDis is how far a class's EEG lies from rest, over their spread.",
)
CLASS_STAB = replace(
    CLASS_DIS,
    title="classStab",
    key="class_stab",
    aspect=Aspect.STABILITY,
    meaning="classStab is higher the more alike a class's trials are.",
)
CORRECTED = {
    plain.key: replace(
        plain,
        title=f"corrected {plain.title}",
        key=f"{plain.key}_corrected",
        meaning=f"Corrected {plain.title} is its square less what sampling adds: about 0 without "
        "an effect, and the same for few trials as for many.",
        depends_on_count=False,
        replaces=plain.key,
    )
    for plain in (CLASS_DIS, REST_DIS)
}
# Beside its corrected form, the article's measure is shown and answers no question.
BESIDE = {
    plain.key: replace(plain, aspect=Aspect.OTHER, direction=0) for plain in (CLASS_DIS, REST_DIS)
}

Comparison = tuple[str, ...]  # the groups whose distinctiveness it is
_Test = tuple[list[list[Floats]], float, list[list[int]]]  # the arguments of `chance`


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
            read_results=_read_results,
            has_phase_means=False,
            reads_every_channel=self.channels is None,
        )

    def build(self, context: Context) -> Signal:
        return Skill(self, context)


def _part(key: str, name: str) -> str:
    return f"{key}.{name}" if name else key


def _read_results(entry: Json) -> SignalResults:
    """Read what `Skill.summary` stored. The first computation has no corrected measures."""
    trials, blocks = entry["trials"], entry.get("blocks") or entry["trials"]
    rest = {REST: entry["rest_epochs"]} if REST_DIS.key in entry else {}

    def score(measure: Measure, name: str, epochs: dict[str, int]) -> Score:
        keys = [measure.key + suffix for suffix in ("", "_chance", "_low", "_high")]
        value, level, low, high, p_value = (
            entry.get(key, {}).get(name) if name else entry.get(key)
            for key in (*keys, f"{measure.replaces or measure.key}_p")
        )
        own = {name: blocks[name]} if name else blocks
        return Score(measure, value, name, level, p_value, low, high, epochs, own)

    def both(plain: Measure, name: str, epochs: dict[str, int]) -> list[Score]:
        corrected = CORRECTED[plain.key]
        measures = (corrected, BESIDE[plain.key]) if corrected.key in entry else (plain,)
        return [score(measure, name, epochs) for measure in measures]

    def stated(scores: list[Score]) -> list[str]:
        return [f"{each.measure.title} {each.text}" for each in reversed(scores)]

    scores = both(CLASS_DIS, "", trials) if len(trials) > 1 else []
    lines = [", ".join(stated(scores))] if scores else []
    for name, count in trials.items():
        against = both(REST_DIS, name, {name: count} | rest) if rest else []
        steady = score(CLASS_STAB, name, {name: count})
        scores += [*against, steady]
        words = [f"{name}, {count} epochs", *stated(against)]
        words.append("classStab " + ("n/a" if steady.value is None else f"{steady.value:.3g}"))
        lines.append(", ".join(words))
    return SignalResults(scores, trials | rest, sum(entry["left_out"].values()), lines)


class Skill(Signal):
    def __init__(self, settings: SkillSettings, context: Context) -> None:
        self._settings = settings
        self._comparisons = list(settings.comparisons().values())
        history = max(epochs.history for epochs in (settings.classes, settings.rest) if epochs)
        self._buffer = ChannelBuffer(context, settings.channels, history, band=settings.band)
        self._classes = EpochCutter(settings.classes, self._buffer)
        self._rest = EpochCutter(settings.rest, self._buffer) if settings.rest else None
        self._means = {name: RunningMean(LIVE_TOLERANCE) for name in settings.groups()}
        self._prepared: dict[str, RunningMean] | None = None  # next tick's, unless an epoch comes
        self._blocks: dict[str, list[int]] = {name: [] for name in self._means}  # of each epoch
        self._left_out: Counter[str] = Counter()
        self._span: Span | None = None
        self._without_present_trial: Cluster | None = None
        # Most clusters do not change from one tick to the next.
        self._distinctiveness = lru_cache(2 * len(self._comparisons))(distinctiveness)
        self._tangents = RunningTangents() if context.computation >= Computation.SECOND else None
        self._separation = lru_cache(2 * len(self._comparisons))(separation_of)
        self._trials_tested = 0
        self._test_is_running = False
        self._unit_chances = [math.nan] * len(self._comparisons)

    def advance(self, block: Block) -> None:
        self._buffer.advance(block)
        if block.span is not self._span:
            self._span, self._without_present_trial = block.span, None
        for epoch in self._classes.cut(block):
            name = epoch.span.phase.name
            if epoch.span is block.span and not self._settings.classes.every:
                # The window stands in for this trial until its phase ends: don't count it twice.
                self._without_present_trial = self._means[name].cluster
            self._add(name, epoch)
        for epoch in self._rest.cut(block) if self._rest else ():
            self._add(REST, epoch)
        self._means = self._prepared or refined(self._means, REFINEMENTS_PER_TICK)
        self._prepared = None
        if self._tangents:
            self._tangents.refine()

    def prepare(self) -> None:
        self._prepared = refined(self._means, REFINEMENTS_PER_TICK)
        clusters = _clusters(self._prepared)
        # Both of these are cached, for `read` to find.
        for cluster in clusters.values():
            _ = cluster.mean.triangular_whitener
        for comparison in self._comparisons:
            if all(name in clusters for name in comparison):
                self._distinctiveness(*(clusters[name] for name in comparison))

    def _add(self, group: str, epoch: Epoch) -> None:
        if epoch.samples is None or (covariance := shrunk_covariance(epoch.samples)) is None:
            self._left_out[group] += 1
        else:
            self._means[group].add(covariance)
            self._blocks[group].append(epoch.span.start)
            if self._tangents:
                self._tangents.add(group, epoch.span.start, covariance)
            self._prepared = None

    def read(self, others: Mapping[str, float]) -> list[float]:
        clusters = _clusters(self._means)
        samples = self._buffer.latest(self._classes.length) if clusters else None
        window = None if samples is None else shrunk_covariance(samples)
        distances = {}
        present = self._span.phase.name if self._span else ""
        if present in self._settings.classes.phases and present in clusters:
            earlier = self._without_present_trial or clusters[present]
            del clusters[present]
            if window is not None:
                clusters[present], distances[present] = earlier.including(window)
        for name, cluster in clusters.items():
            if window is not None and name not in distances:
                distances[name] = cluster.mean.distance(window)

        values = []
        for comparison, unit_chance in zip(self._comparisons, self._unit_chances, strict=True):
            if all(name in clusters for name in comparison):
                compared = [clusters[name] for name in comparison]
                values += [self._distinctiveness(*compared), unit_chance * _noise(compared)]
            else:
                values += [math.nan, math.nan]
        corrected = self._corrected(values, window)
        for name in self._settings.classes.phases:
            values.append(stability(clusters[name]) if name in clusters else math.nan)
        return values + [distances.get(name, math.nan) for name in self._means] + corrected

    def _corrected(self, plain: list[float], window: Floats | None) -> list[float]:
        """Return the corrected form of each value and chance level in `plain`."""
        if self._tangents is None:
            return []
        groups, span, classes = self._tangents.moments, self._span, self._settings.classes
        name = span.phase.name if span else ""
        if span and window is not None and name in classes.phases and name in groups:
            groups[name] = self._tangents.moments_with(name, span.start, window, not classes.every)
        values = []
        for comparison, value, level in zip(
            self._comparisons, plain[::2], plain[1::2], strict=True
        ):
            found = self._separation(*(groups[n] for n in comparison)) if value > 0 else UNKNOWN
            values += [found.value, found.at(level / value) if value > 0 else math.nan]
        return values

    def take_work(self) -> Callable[[], Json] | None:
        trials = sum(len(mean.matrices) for mean in self._means.values())
        if self._test_is_running or trials <= self._trials_tested * GROWTH_BETWEEN_TESTS:
            return None
        self._trials_tested = trials
        clusters = _clusters(self._means)
        tests = {
            index: (
                [list(self._means[name].matrices) for name in comparison],
                self._distinctiveness(*(clusters[name] for name in comparison)),
                [list(self._blocks[name]) for name in comparison],
            )
            for index, comparison in enumerate(self._comparisons)
            if all(name in clusters for name in comparison)
        }
        self._test_is_running = bool(tests)
        return partial(_test_against_chance, tests) if tests else None

    def accept(self, result: Json) -> None:
        self._test_is_running = False
        for index, unit_chance in result.items():
            self._unit_chances[int(index)] = unit_chance

    def summary(self) -> Json:
        trials = {name: mean.matrices for name, mean in self._means.items()}
        exact = {name: cluster_of(each) for name, each in trials.items() if len(each) > 1}
        classes = self._settings.classes.phases
        summary = compare_groups(self._settings, trials, self._blocks, bool(self._tangents))
        # Spread depends on the epochs' length, and the bound needs independent ones.
        is_comparable = self._rest and self._rest.length == self._classes.length
        if is_comparable and not self._settings.classes.every and len(trials[REST]) > 2:
            summary["class_stab_chance"] = {
                name: stability_floor(exact[name], exact[REST]) if name in exact else math.nan
                for name in classes
            }
        return summary | {
            "class_stab": {n: stability(exact[n]) if n in exact else math.nan for n in classes},
            "trials": {name: len(trials[name]) for name in classes},
            "blocks": {name: len(set(self._blocks[name])) for name in classes},
            "rest_epochs": len(trials[REST]) if self._rest else 0,
            "left_out": {name: self._left_out[name] for name in trials},
        }


def compare_groups(
    settings: SkillSettings,
    trials: Mapping[str, list[Floats]],
    phases: Mapping[str, list[int]],
    is_corrected: bool,
) -> Json:
    """Return a summary's distinctiveness and tests, from each epoch's matrix and phase number."""
    exact = {name: cluster_of(each) for name, each in trials.items() if len(each) > 1}
    summary: Json = dict.fromkeys(("class_dis", "class_dis_chance", "class_dis_p"))
    for (metric, name), comparison in settings.comparisons().items():
        value = level = p_value = math.nan
        groups = [trials[group] for group in comparison]
        blocks = [phases[group] for group in comparison]
        if all(group in exact for group in comparison):
            value = distinctiveness(*(exact[group] for group in comparison))
            level, p_value = chance(groups, value, blocks)
        numbers = {"": value, "_chance": level, "_p": p_value}
        if is_corrected:
            numbers |= _exactly_corrected(groups, blocks, value, level)
        for suffix, number in numbers.items():
            if name:
                summary.setdefault(metric + suffix, {})[name] = number
            else:
                summary[metric + suffix] = number
    return summary


def _exactly_corrected(
    groups: list[list[Floats]], blocks: list[list[int]], value: float, level: float
) -> dict[str, float]:
    """Return the corrected form of a distinctiveness and its chance level, by their keys' ends."""
    keys = [f"_corrected{suffix}" for suffix in ("", "_chance", "_low", "_high")]
    if math.isnan(value):
        return dict.fromkeys(keys, math.nan)
    classes = tangent_blocks(groups, blocks)
    found = separation(*classes)
    # Both forms share one permutation test, so they are above chance together or not at all.
    corrected_level = found.at(level / value) if value else math.nan
    numbers = (found.value, corrected_level, *separation_interval(*classes))
    return dict(zip(keys, numbers, strict=True))


def _clusters(means: Mapping[str, RunningMean]) -> dict[str, Cluster]:
    clusters = {name: mean.cluster for name, mean in means.items() if mean.cluster}
    return {name: each for name, each in clusters.items() if len(each) >= LEAST_TRIALS}


def _noise(groups: Sequence[Cluster | list[Floats]]) -> float:
    """Return what distinctiveness is proportional to on pure noise, for groups of these sizes.

    It carries a chance level from the last permutation test to the present trial counts.
    """
    sizes = [len(group) for group in groups]
    spread = sum(math.sqrt(1 - 1 / size) for size in sizes)
    return math.sqrt(sum(1 / size for size in sizes)) / spread


def _test_against_chance(tests: Mapping[int, _Test]) -> Json:
    levels = {str(index): chance(*test).level / _noise(test[0]) for index, test in tests.items()}
    return {index: level for index, level in levels.items() if math.isfinite(level)}
