"""Checks the EEG's channels: their names, their unit, and what they carry.

`quality` measures each channel. Here those numbers become findings that tell the operator what to
do. A channel is dead if it carries no signal, and live otherwise.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from statistics import median

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.errors import listing
from rtbci.messages import EegInfo
from rtbci.preflight.findings import Finding
from rtbci.preflight.quality import FLAT_UV, MAINS_HZ, ChannelQuality
from rtbci.units import voltage_name

TYPICAL_UV = 10.0
HIGH_UV = 300.0
# Raw MR gradients reach millivolts too, but in peaks that leave the floor between them low.
IMPOSSIBLE_UV = 10_000.0
IMPOSSIBLE_FLOOR_UV = 2000.0
MAINS_UV = 20.0
COUNTING_SHARE = 0.9  # of a column's steps, which leaves room for wraps and losses

_FAULTS = {
    "noisy": ("far more noise than the other channels on", "Check their contact."),
    "railed": ("clipping on", "Check their contact, and the amplifier's range."),
    "bridged": ("the same signal on", "Look for gel that joins them."),
}

Quality = Sequence[ChannelQuality]


def check_signal(
    quality: Quality,
    info: EegInfo,
    needed: Collection[int],
    rig_states_unit: bool,
    asks_for_unit: bool = True,
) -> list[Finding]:
    """Judge the electrodes, and the columns that the protocol asks for by name."""
    electrodes = {c: each for c, each in enumerate(quality) if info.is_eeg[c]}
    live = {column: each for column, each in electrodes.items() if not each.is_dead}
    dead = check_dead(quality, info, needed)
    if not live:
        return [dead]
    return [
        _check_amplitude(list(live.values()), info, rig_states_unit, asks_for_unit),
        dead,
        *(_check_state(state, live, info) for state in _FAULTS),
        _check_mains(live, info),
        *_check_missing(live, info),
    ]


def without_dead(info: EegInfo, quality: Quality) -> EegInfo:
    """Keep dead channels out of the average reference and of default covariances."""
    pairs = zip(info.is_eeg, quality, strict=True)
    return replace(info, is_eeg=tuple(is_eeg and not each.is_dead for is_eeg, each in pairs))


def check_names(info: EegInfo) -> Finding:
    if not any(info.labels):
        text = (
            f"{info.name} does not name its {len(info.labels)} channels. "
            "List the names, in order, under `labels` in the rig."
        )
        return Finding("names", "failure", text, is_wrong_input=True)
    columns = defaultdict(list)
    for column, label in enumerate(info.labels):
        columns[channel_key(label)].append(column)
    repeats = [
        f"{info.labels[found[0]] or 'no name'} (columns {listing(c + 1 for c in found)})"
        for found in columns.values()
        if len(found) > 1
    ]
    if repeats:
        text = (
            f"{info.name} repeats {listing(repeats)}. Every column is recorded, but a protocol "
            "cannot name these. Give each its own name with `labels` in the rig."
        )
        return Finding("names", "warning", text)
    return Finding("names", "ok", f"{len(info.labels)} channels, {sum(info.is_eeg)} of them EEG")


def check_electrodes(microvolts: Floats, info: EegInfo) -> list[Finding]:
    """Name counters that pass for electrodes, as in a stream whose labels are only numbers.

    `microvolts` is (samples, channels). Where half of the electrodes count, it is a test signal.
    """
    if len(microvolts) < max(info.rate, 2):
        return []
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(microvolts, axis=0)
        usual = np.median(steps, axis=0)
        is_even = np.mean(np.abs(steps - usual) < 0.01 * usual, axis=0) >= COUNTING_SHARE
    counting = np.flatnonzero(is_even & np.array(info.is_eeg)).tolist()
    if not 0 < len(counting) < sum(info.is_eeg) / 2:
        return []
    text = (
        f"{info.name}: the numbers of {listing(_name(c, info) for c in counting)} rise evenly, "
        "as a counter's do, yet are taken for EEG and enter the average reference. "
        "With `labels` in the rig, give every such column a name like Counter, Battery or AccX."
    )
    return [Finding("columns", "warning", text)]


def check_dead(quality: Quality, info: EegInfo, needed: Collection[int]) -> Finding:
    """Fail if a needed channel, or every electrode, carries no signal."""

    def described(columns: Sequence[int]) -> str:
        return listing(
            f"{_name(c, info)} (no numbers)"
            if quality[c].state == "missing"
            else f"{_name(c, info)} ({quality[c].state} at {quality[c].offset_uv:,.0f} µV)"
            for c in columns
        )

    dead = [c for c, each in enumerate(quality) if each.is_dead and info.is_eeg[c]]
    if lacking := [column for column in sorted(needed) if quality[column].is_dead]:
        text = (
            f"{info.name}: the protocol needs {described(lacking)}, where there is no signal. "
            "Check the electrode and its lead, or use other channels."
        )
        return Finding("flat", "failure", text)
    if not dead:
        return Finding("flat", "ok", "none")
    if len(dead) == sum(info.is_eeg):
        text = (
            f"{info.name}: no electrode has a signal: {described(dead)}. "
            "Check the cap's plug, the reference and the ground."
        )
        return Finding("flat", "failure", text)
    text = (
        f"{info.name}: no signal on {described(dead)}: recorded, but kept out of the average "
        "reference and the covariances. Check the electrode and its lead."
    )
    return Finding("flat", "warning", text)


def _name(column: int, info: EegInfo) -> str:
    return info.labels[column] or f"column {column + 1}"


def _check_amplitude(
    live: Quality, info: EegInfo, rig_states_unit: bool, asks_for_unit: bool
) -> Finding:
    """Catch a wrong unit, by whether the median channel is about as large as EEG is."""
    total = median(each.total_uv for each in live)
    amplitude = median(each.amplitude_uv for each in live)
    floor = median(each.floor_uv for each in live)
    size = total if total < FLAT_UV else amplitude
    scale = median(s for s, is_eeg in zip(info.scales, info.is_eeg, strict=True) if is_eeg)
    found = f"a typical channel has {size:.3g} µV RMS, if a raw value of 1 is {scale:g} µV"
    state_it = "the true `unit` in the rig: uV, mV, V, or a step such as 0.1 uV."
    lacks_unit = not (info.has_unit or rig_states_unit)
    place = f"{info.name} states no unit, and" if lacks_unit else f"{info.name}:"
    if total < FLAT_UV or amplitude > IMPOSSIBLE_UV or floor > IMPOSSIBLE_FLOOR_UV:
        text = f"{place} {found}. EEG has about 5 to 100 µV."
        guess = _likely_unit(size, scale)
        if rig_states_unit:
            return Finding("amplitude", "warning", f"{text} Check the rig's `unit`.{guess}")
        text = f"{text} State {state_it}{guess}"
        return Finding("amplitude", "failure", text, is_wrong_input=True)
    if amplitude > HIGH_UV:
        text = f"{place} {found}, which is high. Check the reference, the ground and {state_it}"
        return Finding("amplitude", "warning", text)
    if lacks_unit and asks_for_unit:
        return Finding("amplitude", "warning", f"{place} {found}. State {state_it}")
    return Finding("amplitude", "ok", found)


def _likely_unit(size: float, scale: float) -> str:
    """Name the unit that brings an amplitude of `size` µV nearest to that of EEG."""
    if not (size > 0 and scale > 0):
        return ""
    factor = 1000.0 ** round(math.log(size / TYPICAL_UV, 1000))
    unit = voltage_name(float(f"{scale / factor:.6g}"))
    return f" With `unit: {unit}` it would be {size / factor:.3g} µV."


def _check_state(state: str, live: dict[int, ChannelQuality], info: EegInfo) -> Finding:
    def described(column: int, each: ChannelQuality) -> str:
        if state == "bridged" and each.bridged_with is not None:
            first, second = sorted((column, each.bridged_with))
            return f"{_name(first, info)} = {_name(second, info)}"
        number = f"{each.clipped:.0%} of samples" if state == "railed" else ""
        return f"{_name(column, info)} ({number or f'{each.amplitude_uv:,.0f} µV'})"

    found = dict.fromkeys(described(c, each) for c, each in live.items() if each.state == state)
    if not found:
        return Finding(state, "ok", "none")
    what, way_out = _FAULTS[state]
    return Finding(state, "warning", f"{info.name}: {what} {listing(found)}. {way_out}")


def _check_mains(live: dict[int, ChannelQuality], info: EegInfo) -> Finding:
    ranked = sorted(live, key=lambda column: -live[column].mains_uv)
    worst = live[ranked[0]]
    found = f"up to {worst.mains_uv:,.1f} µV at {worst.mains_hz:g} Hz"
    if info.rate < 2 * min(MAINS_HZ):
        return Finding("mains", "ok", f"not measured: {info.rate:g} samples a second are too few")
    if worst.mains_uv <= MAINS_UV:
        return Finding("mains", "ok", found)
    if info.notch == worst.mains_hz:
        return Finding("mains", "ok", f"{found}, where the rig has its notch")
    names = listing(_name(c, info) for c in ranked if live[c].mains_uv > MAINS_UV)
    text = (
        f"{info.name}: mains noise of {found} on {names}. Check the ground and their contact, "
        f"or set `notch: {worst.mains_hz:g} Hz` in the rig."
    )
    return Finding("mains", "warning", text)


def _check_missing(live: dict[int, ChannelQuality], info: EegInfo) -> list[Finding]:
    if not (names := [_name(column, info) for column, each in live.items() if each.missing]):
        return []
    share = max(each.missing for each in live.values())
    text = (
        f"{info.name}: up to {share:.1%} of the samples are missing (NaN) on {listing(names)}. "
        "Feedback is neutral at such times. Check the amplifier's link."
    )
    return [Finding("samples", "warning", text)]
