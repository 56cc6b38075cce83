"""Takes ROI values through the engine, and returns a signal's value after each volume."""

from rtbci.messages import Phase, Volume
from tests.support import drive, eeg_info, noise, short_protocol

TR, RATE, BLOCK = 2.0, 20.0, 10  # a block of rest or task has ten volumes


def bold_protocol(**signals):
    return short_protocol(
        update_rate="1 Hz",
        inputs__bold={"kind": "roi", "channels": ["a", "b", "c"], "tr": f"{TR} s"},
        signals=signals,
        feedback__ball__y__signal=next(iter(signals)),
    )


def volumes_of(values, motion=None, moved=(), missing=()):
    """`values` is (volumes, 3), and `motion` (volumes, 6)."""
    six = [()] * len(values) if motion is None else list(map(tuple, motion.tolist()))
    return [
        Volume((n + 1) * TR, "bold", n, tuple(row), 0.1, n in moved, six[n])
        for n, row in enumerate(values.tolist())
        if n not in missing
    ]


def by_volume(protocol, volumes, count=None, cuts=()):
    count = count or volumes[-1].number + 1
    starts = range(0, count, BLOCK)
    phases = [Phase(("rest", "right")[n // BLOCK % 2], n * TR, BLOCK * TR) for n in starts]
    eeg = noise(count * TR, RATE)
    columns, _ = drive(protocol, eeg, eeg_info(RATE), cuts=cuts, before=volumes, phases=phases)
    return {name: column[1::2] for name, column in columns.items()}
