"""Cuts a `skill` signal's epochs, hands each tick to its geometry, and tests against chance."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from rtbci.arrays import Floats
from rtbci.computation import Computation
from rtbci.dsp.covariance import shrunk_covariance
from rtbci.dsp.distinctiveness import chance, distinctiveness, stability, stability_floor
from rtbci.dsp.means import cluster_of
from rtbci.messages import Json
from rtbci.signals.base import Block, Context, Span
from rtbci.signals.channel_buffer import ChannelBuffer
from rtbci.signals.deferring import DeferringSignal
from rtbci.signals.epochs import Epoch, EpochCutter
from rtbci.signals.kinds.skill.exact import compare_groups
from rtbci.signals.kinds.skill.geometry import LEAST_TRIALS, Geometry, NewEpoch, Update, noise
from rtbci.signals.kinds.skill.results import REST
from rtbci.signals.kinds.skill.settings import Comparison, SkillSettings

GROWTH_BETWEEN_TESTS = 1.1  # keeps the cost of all permutation tests linear in the run's length


class _Test(NamedTuple):
    comparison: Comparison
    groups: list[list[Floats]]
    blocks: list[list[int]]


class Skill(DeferringSignal):
    def __init__(self, settings: SkillSettings, context: Context) -> None:
        self._settings = settings
        self._comparisons = list(settings.comparisons().values())
        history = max(epochs.history for epochs in (settings.classes, settings.rest) if epochs)
        self._buffer = ChannelBuffer(context, settings.channels, history, band=settings.band)
        self._classes = EpochCutter(settings.classes, self._buffer)
        self._rest = EpochCutter(settings.rest, self._buffer) if settings.rest else None
        self._is_corrected = context.computation >= Computation.SECOND
        self._geometry = Geometry(settings, self._is_corrected)
        self._trials: dict[str, list[Floats]] = {name: [] for name in settings.groups()}
        self._blocks: dict[str, list[int]] = {name: [] for name in self._trials}  # of each epoch
        self._left_out: Counter[str] = Counter()
        self._span: Span | None = None
        self._new: list[NewEpoch] = []
        self._update: Update | None = None  # the newest
        self._trials_tested = 0
        self._test_is_running = False
        self._unit_chances = [math.nan] * len(self._comparisons)

    def advance(self, block: Block) -> None:
        self._buffer.advance(block)
        self._span = block.span
        for epoch in self._classes.cut(block):
            is_present_trial = epoch.span is block.span and not self._settings.classes.every
            self._add(epoch.phase, epoch, is_present_trial)
        for epoch in self._rest.cut(block) if self._rest else ():
            self._add(REST, epoch, is_present_trial=False)

    def _add(self, group: str, epoch: Epoch, is_present_trial: bool) -> None:
        covariance = None if epoch.samples is None else shrunk_covariance(epoch.samples)
        self._new.append(NewEpoch(group, epoch.span, covariance, is_present_trial))
        if covariance is None:
            self._left_out[group] += 1
        else:
            self._trials[group].append(covariance)
            self._blocks[group].append(epoch.span.start)

    def defer(self, wants_values: bool = True) -> Callable[[], Sequence[float] | None]:
        samples = self._buffer.latest(self._classes.length) if wants_values else None
        window = None if samples is None else samples.copy()
        self._update = update = Update(self._span, self._new, window, (*self._unit_chances,))
        self._new = []

        def finish() -> list[float] | None:
            self._geometry.take(update)
            return self._geometry.values(update) if wants_values else None

        return finish

    def prepare(self) -> None:
        self._geometry.prepare()

    def take_work(self) -> Callable[[], Json] | None:
        trials = sum(map(len, self._trials.values()))
        is_due = trials > self._trials_tested * GROWTH_BETWEEN_TESTS
        if self._test_is_running or not is_due or self._update is None:
            return None
        self._trials_tested = trials
        tests = {
            index: _Test(
                comparison,
                [list(self._trials[name]) for name in comparison],
                [list(self._blocks[name]) for name in comparison],
            )
            for index, comparison in enumerate(self._comparisons)
            if all(len(self._trials[name]) >= LEAST_TRIALS for name in comparison)
        }
        self._test_is_running = bool(tests)
        return partial(_test_against_chance, tests, self._update) if tests else None

    def accept(self, result: Json) -> None:
        self._test_is_running = False
        for index, unit_chance in result.items():
            self._unit_chances[int(index)] = unit_chance

    def summary(self) -> Json:
        trials = self._trials
        exact = {name: cluster_of(each) for name, each in trials.items() if len(each) > 1}
        classes = self._settings.classes.phases
        summary = compare_groups(self._settings, trials, self._blocks, self._is_corrected)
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


def _test_against_chance(tests: Mapping[int, _Test], update: Update) -> Json:
    levels = {}
    for index, (comparison, groups, blocks) in tests.items():
        observed = distinctiveness(*(update.clusters[name] for name in comparison))
        levels[str(index)] = chance(groups, observed, blocks).level / noise(groups)
    return {index: level for index, level in levels.items() if math.isfinite(level)}
