"""The simulated participant's streams on a clock that only advances when samples are taken."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from rtbci.errors import InputError
from rtbci.live.plan import SessionPlan
from rtbci.messages import Samples, StreamSamples
from rtbci.protocol.sampled import attach, in_stream
from rtbci.rig import Rig
from rtbci.sources.simulated import SimulatorSettings

NAME = "rtbci-simulator"
# Larger pieces are quicker to make. This is less than a reaction time, so no cue is missed.
AHEAD_SECONDS = 0.2


class _Stream:
    """Samples of which the n-th has the time n / rate."""

    def __init__(self, take: Callable[[int], NDArray[Any]], rate: float) -> None:
        self._take, self._rate = take, rate
        self._ready = take(1)
        self.count = 0

    def next(self, count: int) -> Samples:
        if (missing := count - len(self._ready)) > 0:
            more = self._take(max(missing, int(AHEAD_SECONDS * self._rate) - len(self._ready)))
            self._ready = np.concatenate([self._ready, more])
        data, self._ready = self._ready[:count], self._ready[count:]
        self.count += count
        return Samples(np.arange(self.count - count, self.count) / self._rate, data)

    def until(self, time: float) -> Samples:
        return self.next(max(0, math.floor(time * self._rate) + 1 - self.count))


class Body:
    """The participant whom a simulated rig describes, for one session."""

    def __init__(self, rig: Rig, plan: SessionPlan) -> None:
        settings = _simulator(rig, plan, plan.protocol.eeg_input)
        self.person = settings.person(plan.folder)
        self.brain = self.person.eeg(settings.rate)
        self.eeg = _Stream(self.brain.take, settings.rate)
        self.info = settings.correct(replace(self.brain.info, name=NAME))
        self._arms, self._emg = {}, {}
        for name, wanted in plan.protocol.sampled_inputs.items():
            settings = _simulator(rig, plan, name)
            settings.check_supplies(wanted.kind, f"rig '{rig.name}', input '{name}'")
            arms = self._arms[name] = settings.person(plan.folder).arms()
            self._emg[name] = _Stream(arms.take, arms.info.rate)
            info = settings.correct(replace(arms.info, name=f"{NAME}-emg"))
            self.info = attach(self.info, in_stream(name, wanted, info))

    @property
    def time(self) -> float:
        """When the next sample of the EEG is taken."""
        return self.eeg.count / self.info.rate

    def hear(self, marker: str, time: float) -> None:
        self.brain.hear(marker, time)
        for arms in self._arms.values():
            arms.hear(marker, time)

    def emg_until(self, time: float) -> list[StreamSamples]:
        pieces = ((name, stream.until(time)) for name, stream in self._emg.items())
        return [StreamSamples(name, new.stamps, new.data) for name, new in pieces if len(new.data)]

    def rest(self, seconds: float) -> Samples:
        """Let time pass outside a run, and return its EEG."""
        self.emg_until(self.time + seconds)
        return self.eeg.until(self.time + seconds)


def _simulator(rig: Rig, plan: SessionPlan, name: str) -> SimulatorSettings:
    settings = rig.source_of(plan.protocol, name)
    if not isinstance(settings, SimulatorSettings) or settings.scanner:
        raise InputError(
            f"rig '{rig.name}', input '{name}': only the simulated participant outside a scanner "
            "can go faster than real time. Use a rig such as `simulated`, or run in real time."
        )
    return settings
