"""Checks whether a recording's rate, stamps, counters and markers tell the same time.

`clocks` asks this of a live stream, against the computer's clock. A file has only its own numbers.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.columns import role_of
from rtbci.errors import listing
from rtbci.files.recording import Recording
from rtbci.files.series import (
    LazyArray,
    Series,
    blocks,
    even_blocks,
    places,
    read_columns,
    steps_of,
)
from rtbci.files.timestamps import FEWEST_STAMPS, choose_rate, measure_rate
from rtbci.messages import EegInfo, Marker
from rtbci.preflight.clocks import GROSS_RATE_ERROR, NOTABLE_RATE_ERROR
from rtbci.preflight.findings import Finding

OUTSIDE_SECONDS = 5.0  # a recorder starts and stops its streams within this of each other
STEP_BACK_SECONDS = 1.0  # bursts overlap by less
_ARRIVAL_JITTER_SECONDS = 0.1
_OTHER_UNIT = 100  # stamps this much too slow are milliseconds, and tell of no other rate
_JOINS = ("new segment", "boundary", "bad boundary")  # of BrainVision, EEGLAB and MNE
_EVEN_SHARE = 0.9  # of a counter's steps


def check_stamps(recording: Recording, rate_is_given: bool) -> list[Finding]:
    """Compare the rate with the sender's stamps, in a file that has them."""
    stamps, info = recording.sender_stamps, recording.info
    if stamps is None or len(stamps) < FEWEST_STAMPS:
        return []
    findings = []
    steps = steps_of(stamps)
    if (back := next(places(steps, lambda block: block < -STEP_BACK_SECONDS), None)) is not None:
        text = (
            f"{info.name}: its timestamps go back by {-steps[back]:,.1f} s, "
            f"{stamps[back] - stamps[0]:,.1f} s in, so markers cannot be placed with certainty. "
            "Record with LabRecorder, which saves the offsets of the clocks."
        )
        findings.append(Finding("clock", "warning", text))
    expected = len(steps) / info.rate
    measured = measure_rate(stamps)
    if measured is not None and measured > info.rate / _OTHER_UNIT:
        doubt = _ARRIVAL_JITTER_SECONDS / expected
        return [*findings, _check_rate(recording, measured, doubt, rate_is_given)]
    span = float(stamps[-1] - stamps[0])
    if not findings and not expected / 2 <= span <= 2 * expected:
        text = (
            f"{info.name}: its samples last {expected:,.1f} s at {info.rate:g} Hz, but its "
            f"timestamps span {span:,.1f} s. Make its program stamp in seconds of the LSL clock."
        )
        if measured is not None:  # every sample would be followed by a gap
            return [Finding("clock", "failure", text, is_wrong_input=True)]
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
        events = recording.sidecars.events if recording.sidecars else ()
        if np.isin(times[outside], [first + e.onset for e in events if e.onset > 0]).all():
            return []  # the data set's own warning names their table
        text = f"{found} Check that the EEG ran throughout, and that all streams share a clock."
        return [Finding("clock", "warning", text)]
    text = (
        f"{found} So the two are on different clocks, and cannot be aligned. "
        "Make both programs stamp with the LSL clock, or replay without --markers."
    )
    return [Finding("clock", "failure", text, is_wrong_input=True)]


def check_joins(recording: Recording) -> list[Finding]:
    """Name the pauses and cuts that only a marker shows, since the times run on across them."""
    info, last = recording.info, recording.samples - 1
    end = float(recording.read(last, last + 1).stamps[0])
    if abs(end - last / info.rate) > info.max_step:  # its reader has placed the parts itself
        return []
    times = [m.time for m in recording.markers if m.name.casefold().startswith(_JOINS)]
    joins = [time for time in times if 1.5 / info.rate < time < end]
    if not joins:
        return []
    text = (
        f"{info.name} was paused or cut, first at {joins[0]:,.1f} s. Markers stay on "
        "their samples, but filters and windows run across each join. Leave out the trials "
        "there, or save each part as a file."
    )
    return [Finding("clock", "warning", text)]


def check_counters(recording: Recording, info: EegInfo) -> list[Finding]:
    """Name the losses that a counter shows and the stamps do not."""
    columns = [c for c, label in enumerate(info.labels) if role_of(label) == "counter"]
    if not columns and not recording.counters:
        return []

    def with_stamps(start: int, stop: int) -> Floats:
        part = recording.read(start, stop)
        return np.column_stack([part.stamps, part.data])

    table = LazyArray(recording.samples, with_stamps)
    stamps, *counters = read_columns(table, [0, *(1 + column for column in columns)])
    named: list[tuple[str, Series]] = [
        *zip([info.labels[c] for c in columns], counters, strict=True)
    ]
    steps, findings = steps_of(stamps), []
    for name, counts in [*named, *recording.counters.items()]:
        if unseen := [skip for skip in counter_skips(counts) if steps[skip] <= info.max_step]:
            times = "once" if len(unseen) == 1 else f"{len(unseen):,} times"
            text = (
                f"{info.name}: {name} skips {times} where the times show no gap, "
                f"first at {stamps[unseen[0] + 1] - stamps[0]:,.1f} s. Samples were lost there, "
                "and those around them are read as unbroken. Check the amplifier's link."
            )
            findings.append(Finding("counter", "warning", text))
    return findings


def counter_skips(counts: Series) -> list[int]:
    """Return the index of each sample after which a counter leaves numbers out.

    It may step by any amount, stand still within a packet, and start again from its lowest value.
    A column that does not count evenly shows nothing.
    """

    def read_steps(start: int, stop: int) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.nan_to_num(np.diff(counts[start : stop + 1]), posinf=0, neginf=0)

    steps = LazyArray(len(counts) - 1, read_steps)
    rises = (block[block > 0] for block in even_blocks(steps))
    if not (medians := [np.median(block) for block in rises if len(block)]):
        return []
    usual = float(np.median(medians))
    numbers = (block[np.isfinite(block)] for block in blocks(counts))
    cycle = np.ptp([(block.min(), block.max()) for block in numbers if len(block)]) + usual
    skips: list[int] = []
    first = moving = even = last = 0
    was_even = False
    for block in blocks(steps):
        rows = np.flatnonzero(block)
        sizes = np.where(block[rows] < 0, block[rows] + cycle, block[rows])
        is_even = np.abs(sizes - usual) < usual / 4
        moving, even = moving + len(rows), even + int(is_even.sum())
        skips += (first + rows[sizes > 1.5 * usual]).tolist()
        if len(rows):
            last, was_even = first + int(rows[-1]), bool(is_even[-1])
        first += len(block)
        if moving - even > (1 - _EVEN_SHARE) * len(steps) + 1:  # no need to list them all
            return []
    if counts[-1] == counts[-2]:  # EDF fills up its last record with zeros
        skips, even = [skip for skip in skips if skip != last], even + (not was_even)
    return skips if even / moving >= _EVEN_SHARE else []
