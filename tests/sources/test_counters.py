"""Boards that stamp on arrival, on a virtual clock. They count as in BrainFlow's source."""

from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

from rtbci.live.checks.amplifier import clock_finding
from rtbci.messages import ClockOffset, Note, Samples
from rtbci.sources.base import EegSource, describe_channels
from rtbci.sources.eeg.amplifier import Amplifier
from rtbci.sources.eeg.brainflow import BrainFlowSource
from rtbci.sources.eeg.lsl.inlet import LslSettings

BEGINS, SECONDS, LATENCY = 1000.0, 12, 0.002
BOARDS = {  # the rate, the samples that are sent together, and the counter of sample n
    "cyton": (250, 1, lambda n: n % 256),
    "cyton_daisy": (125, 1, lambda n: 2 * n % 256),
    "ganglion": (200, 2, lambda n: 100 + n // 2 % 100),
    "muse_2": (256, 12, lambda n: (65_450 + n // 12) % 65_536),
    "unicorn": (250, 1, lambda n: n + 1),
    "unknown": (250, 1, lambda n: n % 200),
}


class Board(EegSource):
    """Loses the stretches in `lost`, and delivers at `deliver(time)` what was ready at `time`."""

    def __init__(self, name, deliver=lambda time: time, lost=(), speed=1.0, count=None):
        rate, size, usual_count = BOARDS[name]
        self.info = describe_channels(name, ["C3", "package_num"], rate)
        self.counter_period = BrainFlowSource(name, None, {}).counter_period
        packets = np.arange(SECONDS * rate // size * size).reshape(-1, size)
        for start, length in lost:
            packets = packets[
                (packets[:, 0] < start * rate) | (packets[:, 0] >= (start + length) * rate)
            ]
        self.numbers = packets.ravel()
        self.true_times = BEGINS + self.numbers / (rate * speed)
        ready = self.true_times[size - 1 :: size] - BEGINS
        arrivals = BEGINS + LATENCY + np.maximum.accumulate(deliver(ready))
        self.arrivals = np.repeat(arrivals, size)
        self.stamps = self.arrivals.copy()
        if name.startswith("muse"):  # spread from the packet before, however long ago that came
            self.stamps = np.interp(
                np.arange(len(self.numbers)), np.arange(size - 1, len(self.numbers), size), arrivals
            )
        self.data = np.column_stack([self.numbers, (count or usual_count)(self.numbers)]) * 1.0
        self.time, self.sent, self._rng = BEGINS, 0, np.random.default_rng(0)

    def measured_offset(self):
        return 0.0

    def pull(self, wanted, timeout):
        first = self.sent
        if first == len(self.stamps) or self.arrivals[first] > self.time + timeout:
            self.time += timeout
            return []
        self.time = max(self.time, self.arrivals[first]) + 0.012 * self._rng.random()
        has_come = int(np.searchsorted(self.arrivals, self.time, "right"))
        self.sent = min(has_come, first + self._rng.integers(5, 90))  # polls split bursts
        self.time -= (self.sent < has_come) * (self.time - self.arrivals[self.sent - 1])
        return [Samples(self.stamps[first : self.sent], self.data[first : self.sent])]


@pytest.fixture
def hear(monkeypatch):
    def hear(board, **rig):
        """Return the gaps that the engine would find, and each sample's error in time."""
        monkeypatch.setattr(pylsl, "local_clock", lambda: board.time)
        amplifier = Amplifier(board, LslSettings(source="lsl", **rig))
        offset = amplifier.clock_offset.offset
        chunks, notes = [(each, offset) for _, each in amplifier.received], []
        while board.time < BEGINS + SECONDS + 3:
            for item in amplifier.pull(1, 0.05):
                if isinstance(item, ClockOffset):
                    offset = item.offset
                elif isinstance(item, Samples):
                    chunks.append((item, offset))
                elif isinstance(item, Note):
                    notes.append(item.text)
        np.testing.assert_array_equal(np.vstack([each.data for each, _ in chunks]), board.data)
        times = np.concatenate([each.stamps + offset for each, offset in chunks])
        steps = np.diff(times)
        after = np.flatnonzero(steps > amplifier.info.max_step)
        return SimpleNamespace(
            gaps={int(n) + 1: round(steps[n] * board.info.rate) - 1 for n in after},
            error=np.abs(times - board.true_times - LATENCY).max(),
            steps=steps,
            notes=" ".join(notes),
            finding=clock_finding(amplifier),
        )

    return hear


def losses(board):
    skipped = np.diff(board.numbers) - 1
    return {int(n) + 1: int(skipped[n]) for n in np.flatnonzero(skipped)}


def bursts(time):
    return np.ceil(time / 0.48 + 1e-9) * 0.48


def stalls(starts, length, pace=np.inf):
    """Nothing comes for `length` s, and then the backlog at `pace` times the usual rate."""

    def deliver(time):
        held = [np.where(time >= s, s + length + (time - s) / pace, 0) for s in starts]
        return np.max([time, *held], axis=0)

    return deliver


def test_a_cytons_bursts_keep_their_times_and_name_the_latency_timer(hear):
    heard = hear(Board("cyton", bursts))
    assert not heard.gaps and heard.error < 0.005
    assert heard.finding.level == "warning" and "latency timer" in heard.finding.text


def test_one_stall_while_listening_is_no_warning(hear):
    finding = hear(Board("cyton", stalls([1], 0.3))).finding
    assert finding.level == "ok" and "spaced by its counter 'package_num'" in finding.text


@pytest.mark.parametrize("name", BOARDS)
def test_a_stall_that_loses_nothing_is_no_gap(hear, name):
    for deliver in (stalls([3, 4.5, 6, 7.5, 9], 0.3), stalls([4], 2.5), stalls([4], 1.1, pace=1.5)):
        heard = hear(Board(name, deliver))
        assert not heard.gaps and heard.error < 0.01


@pytest.mark.parametrize("name", BOARDS)
def test_a_loss_is_a_gap_of_its_size_even_beyond_the_counters_period(hear, name):
    board = Board(name, lost=[(3, 0.05), (4, 0.5), (5.5, 1.2), (8, 2.048)])
    heard = hear(board)
    assert heard.gaps == losses(board) and heard.error < 0.002


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_jitter_stalls_drift_and_losses(hear, seed):
    rng = np.random.default_rng(seed)
    stall = stalls(rng.uniform(2.5, 4, 2), rng.uniform(0.1, 0.8))
    board = Board(
        list(BOARDS)[seed % len(BOARDS)],
        lambda time: (bursts if seed % 6 < 2 else stall)(time) + rng.exponential(0.003, len(time)),
        lost=[(rng.uniform(5, 5.5), rng.uniform(0.05, 1.5)), (9, rng.uniform(0.05, 0.3))],
        speed=rng.uniform(0.997, 1.003),
    )
    heard = hear(board)
    assert list(heard.gaps) == list(losses(board))
    assert heard.error < 0.04 and heard.steps.min() > 0


def test_a_counter_that_counts_only_what_arrived_does_not_hide_a_loss(hear):
    board = Board("unicorn", lost=[(5, 0.3)], count=lambda n: np.arange(len(n)))
    assert hear(board).gaps == losses(board)


@pytest.mark.parametrize("count", [np.zeros_like, lambda n: n * np.nan, lambda n: n**2 % 97])
def test_a_column_that_does_not_count_is_not_used(hear, count):
    board = Board("cyton", lost=[(5, 0.3)], count=count)
    heard = hear(board)
    assert heard.gaps == losses(board) and "counter" not in heard.finding.text


@pytest.mark.parametrize("wrong", [0, 1e9, -1e300, np.inf, np.nan])
def test_a_garbled_count_moves_no_sample_far(hear, wrong):
    heard = hear(Board("unicorn", count=lambda n: np.where(n == 1500, wrong, n + 1)))
    assert heard.error < 0.06 and set(heard.gaps) <= {1500, 1501}
    assert ("jumped further" in heard.notes) == bool(heard.gaps)


def test_a_counter_that_turns_to_noise_cannot_run_ahead_of_the_clock(hear):
    noise = np.random.default_rng(0).integers(0, 256, SECONDS * 250)
    heard = hear(Board("cyton", count=lambda n: np.where(n < 2500, n % 256, noise)))
    assert heard.error < 0.25 and "jumped further" in heard.notes


def test_a_board_that_is_connected_again_counts_anew(hear):
    board = Board("muse_2", lost=[(4, 5)], count=lambda n: np.where(n < 2000, n, n - 2304) // 12)
    heard = hear(board)
    assert heard.gaps == losses(board) and heard.error < 0.002


def test_a_clock_that_is_set_back_loses_no_sample(hear):
    board = Board("cyton")
    board.stamps[1500:] -= 3600
    heard = hear(board)
    assert heard.error < 0.02 and "clock has jumped" in heard.notes


def test_a_rig_with_max_step_goes_by_the_stamps(hear):
    assert len(hear(Board("cyton", stalls([3, 6], 0.3)), max_step="100 ms").gaps) == 2


def test_a_loss_too_short_for_a_gap_is_told_and_moves_no_other_sample(hear):
    heard = hear(Board("cyton", lost=[(5, 0.007)]))
    assert not heard.gaps and heard.error < 0.002 and "loss of 2 samples" in heard.notes
