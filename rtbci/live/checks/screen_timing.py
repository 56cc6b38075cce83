"""Measures the screen's delay, with a flashing patch and a photodiode on the amplifier."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import find_channels
from rtbci.display.base import Display
from rtbci.display.choose import open_display
from rtbci.errors import InputError, RtbciError, listing
from rtbci.live.checks.amplifier import clock_finding
from rtbci.lsl import now, silence_log, stay_on_this_computer
from rtbci.messages import ClockOffset, Note, Samples
from rtbci.preflight.diode import SEARCH_TO, flash_delays
from rtbci.preflight.findings import enforce
from rtbci.printing import telling_without_waiting
from rtbci.rig import Rig
from rtbci.scenes import Failed, Key, Onset, Scene, Stimulus, TakeFocus
from rtbci.sources.base import EegSourceSettings, SourceContext
from rtbci.sources.eeg.amplifier import Amplifier

FLASH_SECONDS = 0.2
APART_SECONDS = (0.8, 1.0)  # jittered, so that neither the mains nor a rhythm can keep step
_LEAD_SECONDS = 1.0


def measure_screen(rig: Rig, input_name: str | None, channel: str, flashes: int) -> str:
    """Flash the patch, and return the result in words. Raise if the diode saw under half."""
    name, settings = _amplifier_of(rig, input_name)
    if settings.is_simulated:
        stay_on_this_computer()
    silence_log()
    with ExitStack() as cleanup:
        say = cleanup.enter_context(telling_without_waiting())
        window = cleanup.enter_context(closing(open_display("window", rig.display)))
        context = SourceContext(f"rig '{rig.name}', input '{name}'", "none", cleanup)
        amplifier = Amplifier(settings.open_eeg(context), settings)
        info = amplifier.info
        (column,) = find_channels([channel], info.labels, info.name)
        for warning in (*amplifier.warnings, *enforce([clock_finding(amplifier)])):
            say(f"Warning: {warning}")
        say(f"Flashing the top left corner {flashes} times. Escape stops it.")
        delays = flash_delays(*_flash(window, amplifier, column, flashes, say))
    seen = 1000 * delays[np.isfinite(delays)]
    if 2 * len(seen) < flashes:
        raise RtbciError(
            f"{info.name}: {channel} saw {len(seen) or 'none'} of {flashes} flashes within "
            f"{SEARCH_TO * 1000:g} ms. Fix the diode on the window's top left corner, shield it "
            "from other light, and check that --channel names its input."
        )
    low, median, high = np.percentile(seen, (25, 50, 75))
    return (
        f"{channel} saw {len(seen)} of {flashes} flashes.\n"
        f"Delay from the flip: median {median:.1f} ms, interquartile range {high - low:.1f} ms, "
        f"from {seen.min():.1f} to {seen.max():.1f} ms.\n"
        f"It includes the amplifier's own delay. One sample is {1000 / info.rate:.2g} ms."
    )


def _amplifier_of(rig: Rig, name: str | None) -> tuple[str, EegSourceSettings]:
    amplifiers = rig.amplifiers
    if name is None:
        name = next(iter(amplifiers)) if len(amplifiers) == 1 else "eeg"
    if name not in amplifiers:
        raise InputError(
            f"rig '{rig.name}' has no amplifier '{name}'. It has {listing(amplifiers)}. "
            "Name the one with the diode with --input."
        )
    return name, amplifiers[name]


def _flash(
    window: Display, amplifier: Amplifier, column: int, flashes: int, say: Callable[[str], object]
) -> tuple[Floats, Floats, Sequence[float]]:
    """Return the local times of the diode's samples, the samples, and the times of the flips."""
    window.send(TakeFocus())
    steps = np.random.default_rng(0).uniform(*APART_SECONDS, flashes)
    onsets = now() + _LEAD_SECONDS + np.cumsum(steps) - steps[0]
    for onset in onsets:
        window.send(Scene(float(onset), FLASH_SECONDS, (Stimulus("patch"),), "flash"))
    times: list[Floats] = [np.empty(0)]
    light: list[Floats] = [np.empty(0)]
    flips: list[float] = []
    offset = amplifier.clock_offset.offset
    while now() < onsets[-1] + FLASH_SECONDS + SEARCH_TO + amplifier.usual_age:
        for arrival in amplifier.pull(1, 0.05):
            if isinstance(arrival, ClockOffset):
                offset = arrival.offset
            elif isinstance(arrival, Samples):
                times.append(arrival.stamps + offset)
                light.append(arrival.data[:, column].astype(np.float64))
            elif isinstance(arrival, Note):
                say(f"Warning: {arrival.text}")
        for report in window.poll():
            if isinstance(report, Onset):
                flips.append(report.time)
            elif isinstance(report, Failed):
                raise RtbciError(report.reason)
            elif isinstance(report, Key) and report.name == "escape":
                raise RtbciError("the timing test was stopped with Escape.")
    return np.concatenate(times), np.concatenate(light), flips
