"""The faults, and what each should lead to."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import psutil
from scipy.signal import butter, sosfilt

from benchmarks.soak.rig import Rig, Spoil

EEG_RATE, EMG_RATE = 5000, 1000
FC1, CP1 = 0, 1  # the columns of the left hemisphere's derivation
RAIL_UV, TEN_VOLTS = 187_500.0, 1e7
_RNG = np.random.default_rng(0)

Cause = Callable[[Rig], AbstractContextManager[object]]


@dataclass(frozen=True)
class Fault:
    """A limit of None means that this answer is not called for."""

    cause: Cause
    seconds: float
    neutral_within: float | None = None
    stop_within: float | None = None
    warning: str | None = None  # a pattern that a warning to the operator must match
    phase: Literal["right", "rest"] = "right"
    has_screen: bool = True  # without it, neutral is judged by the levels that the screen is sent
    costs_activations: bool = False  # the device may miss one that was decided meanwhile
    is_replaced: bool = False  # the session replaces the frozen process before we release it
    ends_trial: bool = False  # the device stays off for the rest of the trial


def setting(stream: str, name: str, value: object) -> Cause:
    @contextmanager
    def cause(rig: Rig) -> Iterator[None]:
        amplifier = getattr(rig, stream)
        before = getattr(amplifier, name)
        setattr(amplifier, name, value)
        try:
            yield
        finally:
            setattr(amplifier, name, before)

    return cause


def replacing(stream: str, columns: int | slice, values: Callable[[np.ndarray], object]) -> Cause:
    def spoil(_: np.ndarray, data: np.ndarray) -> None:
        data[:, columns] = values(data)

    return setting(stream, "spoil", spoil)


def once(spoil: Spoil) -> Cause:
    def cause(rig: Rig) -> AbstractContextManager[None]:
        def spoil_one_chunk(stamps: np.ndarray, data: np.ndarray) -> None:
            rig.eeg.spoil = None
            spoil(stamps, data)

        rig.eeg.spoil = spoil_one_chunk
        return nullcontext()

    return cause


def ten_volts(_: np.ndarray, data: np.ndarray) -> None:
    data[10, FC1] = TEN_VOLTS


def infinite_stamp(stamps: np.ndarray, _: np.ndarray) -> None:
    stamps[10] = math.inf


@cache
def muscle_noise() -> np.ndarray:
    """Return 4 s of 50 µV RMS at 20-70 Hz, each channel its own."""
    band = butter(4, (20, 70), "bandpass", fs=EEG_RATE, output="sos")
    noise = sosfilt(band, _RNG.standard_normal((4 * EEG_RATE, 64)), axis=0)
    return np.ascontiguousarray(50 * noise / noise.std())  # or each `take` copies it all


def tense(stamps: np.ndarray, data: np.ndarray) -> None:
    rows = round(stamps[0] * EEG_RATE) + np.arange(len(data))
    data += muscle_noise().take(rows, axis=0, mode="wrap")[:, : data.shape[1]]


def restarting(stream: str) -> Cause:
    @contextmanager
    def cause(rig: Rig) -> Iterator[None]:
        with setting(stream, "is_silent", True)(rig):
            time.sleep(0.5)  # what an outlet has not yet sent would go down with it
            with setting(stream, "is_off", True)(rig):
                yield

    return cause


def killing(process: str) -> Cause:
    return lambda rig: nullcontext(rig.processes()[process].kill())


def freezing(process: str) -> Cause:
    @contextmanager
    def cause(rig: Rig) -> Iterator[None]:
        (frozen := rig.processes()[process]).suspend()
        try:
            yield
        finally:
            with suppress(psutil.NoSuchProcess):  # the session has replaced it
                frozen.resume()

    return cause


def reconnecting(rig: Rig) -> AbstractContextManager[None]:
    rig.scanner.is_to_reconnect = True
    return nullcontext()


def noise(size_uv: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda data: _RNG.normal(0, size_uv, data.shape)


ALL = slice(None)
EMG = "Input 'emg' has "
FAULTS = {
    "none, as a control": Fault(lambda _: nullcontext(), 3),
    "EEG is NaN": Fault(replacing("eeg", ALL, lambda _: np.nan), 3, 0.5, 0.5, "Missing values"),
    "EEG stalls": Fault(setting("eeg", "delay", math.inf), 3, 0.5, 0.5, "eeg' has stopped"),
    "EEG is 3 s late": Fault(setting("eeg", "delay", 3), 15, 0.5, 0.5, r"eeg' arrives \S+ s late"),
    "EEG sender restarts": Fault(restarting("eeg"), 3, 0.5, 0.5, "eeg' has stopped"),
    "infinite timestamp": Fault(once(infinite_stamp), 0, warning="timestamp"),
    "flat electrode": Fault(replacing("eeg", FC1, lambda _: 0), 3, 1, 1, "flat line on FC1"),
    "railed electrode": Fault(replacing("eeg", FC1, lambda _: RAIL_UV), 3, 1, 1, "railed.* FC1"),
    "bridged electrodes": Fault(
        replacing("eeg", CP1, lambda data: data[:, FC1]), 3, 1, 1, "Bridged.* FC1 = CP1"
    ),
    "dead inputs": Fault(replacing("eeg", ALL, noise(0.3)), 3, 1, 1, "dead or shorted"),
    "shorted inputs": Fault(replacing("eeg", ALL, lambda data: data[:, [FC1]]), 3, 1, 1, "Shorted"),
    "one sample of 10 V": Fault(once(ten_volts), 0, 1, 1, "Impossible values.* FC1"),
    "muscle in the EEG": Fault(setting("eeg", "spoil", tense), 10, 1, 1, "rejected for muscle"),
    "EMG is silent": Fault(setting("emg", "is_silent", True), 3, None, 0.5, EMG + "stopped"),
    "EMG sender restarts": Fault(restarting("emg"), 3, None, 0.5, EMG + "stopped"),
    "EMG is flat": Fault(replacing("emg", ALL, lambda _: 0), 3, None, 0.5, EMG + ".* other_arm"),
    "ROI connection drops": Fault(reconnecting, 3),
    "window is killed": Fault(killing("window"), 0, 1, 1, "window", has_screen=False),
    "window freezes for 3 s": Fault(freezing("window"), 3, 1, 1, "has frozen", has_screen=False),
    "output process is killed": Fault(
        killing("outputs"), 0, None, 0.5, "Starting it again", costs_activations=True
    ),
    "output process freezes": Fault(
        freezing("outputs"), 3, None, 1.5, "has frozen", costs_activations=True, is_replaced=True
    ),
    "session freezes": Fault(
        freezing("session"), 3, 0.5, 0.5, "did not keep up", costs_activations=True
    ),
    "window freezes for 16 s": Fault(
        freezing("window"), 16, 1, 1, "has frozen", has_screen=False, is_replaced=True
    ),
    "other arm tenses": Fault(replacing("emg", ALL, noise(200)), 2, None, 0.5, ends_trial=True),
    "10 V in the baseline": Fault(
        once(ten_volts), 0, 1, None, "Impossible values.* FC1", "rest", has_screen=False
    ),
}
