"""Checks whether a recording's rate, stamps, counters and markers tell the same time.

`clocks` asks this of a live stream, against the computer's clock. A file has only its own numbers.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.columns import role_of
from rtbci.errors import listing
from rtbci.files.recording import VALUES_PER_READ, Recording
from rtbci.files.timestamps import FEWEST_STAMPS, choose_rate, measure_rate
from rtbci.messages import EegInfo, Marker
from rtbci.preflight.clocks import GROSS_RATE_ERROR, NOTABLE_RATE_ERROR
from rtbci.preflight.findings import Finding

OUTSIDE_SECONDS = 5.0  # a recorder starts and stops its streams within this of each other
STEP_BACK_SECONDS = 1.0  # bursts overlap by less
_ARRIVAL_JITTER_SECONDS = 0.1
_EVEN_SHARE = 0.9  # of a counter's steps


def check_stamps(recording: Recording, rate_is_given: bool) -> list[Finding]:
    """Compare the rate with the sender's stamps, in a file that has them."""
    stamps, info = recording.sender_stamps, recording.info
    if stamps is None or len(stamps) < FEWEST_STAMPS:
        return []
    findings = []
    steps = np.diff(stamps)
    if len(back := np.flatnonzero(steps < -STEP_BACK_SECONDS)):
        text = (
            f"{info.name}: its timestamps go back by {-steps[back[0]]:,.1f} s, "
            f"{stamps[back[0]] - stamps[0]:,.1f} s in, so markers cannot be placed with certainty. "
            "Record with LabRecorder, which saves the offsets of the clocks."
        )
        findings.append(Finding("clock", "warning", text))
    expected = len(steps) / info.rate
    if (measured := measure_rate(stamps)) is not None:
        doubt = _ARRIVAL_JITTER_SECONDS / expected
        return [*findings, _check_rate(recording, measured, doubt, rate_is_given)]
    span = float(stamps[-1] - stamps[0])
    if not findings and not expected / 2 <= span <= 2 * expected:
        text = (
            f"{info.name}: its samples last {expected:,.1f} s at {info.rate:g} Hz, but its "
            f"timestamps span {span:,.1f} s. Make its program stamp in seconds of the LSL clock."
        )
        findings.append(Finding("clock", "warning", text))
    return findings


def _check_rate(recording: Recording, measured: float, doubt: float, is_given: bool) -> Finding:
    name, rate = recording.info.name, recording.info.rate
    error = max(measured / rate, rate / measured) - 1 - doubt
    found = f"{'is read at' if is_given else 'declares'} {rate:g} Hz"
    found += f", and its timestamps give {measured:,.1f} Hz"
    if error <= NOTABLE_RATE_ERROR:
        return Finding("rate", "ok", found)
    true_rate = choose_rate(recording.path, measured, None).hertz
    way_out = f"Give --rate {true_rate:g}, or --rate {rate:g} if samples were lost all along."
    if is_given:
        text = f"{name} {found}. Unless samples were lost all along, give --rate {true_rate:g}."
        return Finding("rate", "warning", text)
    if error > GROSS_RATE_ERROR:
        text = f"{name} {found}, so every frequency band would be wrong. {way_out}"
        return Finding("rate", "failure", text, is_wrong_input=True)
    text = f"{name} {found}, which shifts the bands a little. {way_out}"
    return Finding("rate", "warning", text)


def check_marker_times(recording: Recording, markers: Sequence[Marker]) -> list[Finding]:
    """Name markers that lie outside the samples. If all do, they are on another clock."""
    first = float(recording.read(0, 1).stamps[0])
    last = float(recording.read(recording.samples - 1, recording.samples).stamps[0])
    times = np.array([marker.time for marker in markers])
    distances = np.maximum(first - times, times - last)
    if not len(outside := np.flatnonzero(distances > OUTSIDE_SECONDS)):
        return []
    nearest = outside[distances[outside].argmin()]
    side = "before its first sample" if times[nearest] < first else "after its last sample"
    names = listing(dict.fromkeys(markers[index].name for index in outside))
    found = (
        f"{recording.info.name}: {len(outside):,} of {len(markers):,} markers ({names}) lie "
        f"outside the EEG, the nearest {distances[nearest]:,.1f} s {side}."
    )
    if len(outside) < len(markers):
        text = f"{found} Check that the EEG ran throughout, and that all streams share a clock."
        return [Finding("clock", "warning", text)]
    text = (
        f"{found} So the two are on different clocks, and cannot be aligned. "
        "Make both programs stamp with the LSL clock, or replay without --markers."
    )
    return [Finding("clock", "failure", text, is_wrong_input=True)]


def check_counters(recording: Recording, info: EegInfo) -> list[Finding]:
    """Name the losses that a counter shows and the stamps do not."""
    columns = [c for c, label in enumerate(info.labels) if role_of(label) == "counter"]
    if not columns:
        return []
    chunks = recording.chunks(max(1, VALUES_PER_READ // len(info.labels)))
    table = np.concatenate([np.column_stack([c.stamps, c.data[:, columns]]) for c in chunks])
    stamps, findings = table[:, 0], []
    for column, counts in zip(columns, table[:, 1:].T, strict=True):
        unseen = np.flatnonzero(counter_skips(counts) & (np.diff(stamps) <= info.max_step))
        if len(unseen):
            places = "once" if len(unseen) == 1 else f"{len(unseen):,} times"
            text = (
                f"{info.name}: {info.labels[column]} skips {places} where the times show no gap, "
                f"first at {stamps[unseen[0] + 1] - stamps[0]:,.1f} s. Samples were lost there, "
                "and those around them are read as unbroken. Check the amplifier's link."
            )
            findings.append(Finding("counter", "warning", text))
    return findings


def counter_skips(counts: Floats) -> Mask:
    """Return which of the (samples - 1,) steps of a counter leave numbers out.

    It may step by any amount, stand still within a packet, and start again from its lowest value.
    A column that does not count evenly shows nothing.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.nan_to_num(np.diff(counts), posinf=0, neginf=0)
    nothing = np.zeros(len(steps), dtype=bool)
    if not (steps > 0).any():
        return nothing
    usual = float(np.median(steps[steps > 0]))
    # EDF fills up its last record with zeros.
    if counts[-1] == counts[-2]:
        steps[np.flatnonzero(steps)[-1]] = usual
    steps[steps < 0] += np.ptp(counts[np.isfinite(counts)]) + usual
    is_even = np.abs(steps[steps != 0] - usual) < usual / 4
    return steps > 1.5 * usual if is_even.mean() >= _EVEN_SHARE else nothing
