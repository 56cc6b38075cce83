"""The lease and the sender, on a virtual clock."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtbci.messages import DeviceMessage
from rtbci.outputs.base import Link
from rtbci.outputs.dose import seconds_on
from rtbci.outputs.kinds.network import UdpSettings
from rtbci.outputs.orders import LinkState, Order, Output
from rtbci.outputs.sender import Sender

FIELDS = {"to": "udp", "address": "127.0.0.1:1", "start": "OPEN", "stop": "STOP"}
TICK = 1 / 16


class Bench(Link):
    """Is the device and the clock, and wakes the sender as its process does."""

    def __init__(self, monkeypatch, used=0.0, **fields):
        monkeypatch.setattr(UdpSettings, "connect", lambda _: self.connect())
        self.time, self.is_plugged, self.received, self.reports = 0.0, True, [], []
        output = Output("glove", FIELDS | fields, "level" in fields, used)
        self.sender = Sender([output], lambda: self.time, self.reports.append)
        self.sender.connect()

    def connect(self):
        self.check()
        return self

    def check(self):
        if not self.is_plugged:
            raise OSError("unplugged")

    def send(self, message):
        self.check()
        self.received.append((round(self.time, 6), message.decode()))

    def wait(self, seconds):
        end = self.time + seconds
        while self.time < end:
            self.time = min(max(self.sender.next_time, self.time), self.time + 0.05, end)
            self.sender.advance()

    def order(self, activation, ticks=1, age=0.0, level=1.0):
        for _ in range(ticks):
            self.sender.take(Order([activation], [level], self.time - age, self.time))
            self.wait(TICK)

    def times(self, message):
        return [time for time, each in self.received if each == message]

    @property
    def messages(self):
        return [each for each in self.reports if isinstance(each, DeviceMessage)]

    @property
    def activations(self):
        """The start, the end and its cause of each."""
        pairs = zip(self.messages, self.messages[1:], strict=False)
        return [(a.time, round(b.time, 6), b.cause) for a, b in pairs if a.kind == "start"]


@pytest.fixture
def bench(monkeypatch):
    return lambda **fields: Bench(monkeypatch, **fields)


def test_the_stop_is_sent_on_connecting_and_repeated(bench):
    device = bench()
    device.wait(1.5)
    device.order(1, ticks=8)
    device.order(0, ticks=20)
    assert device.times("OPEN") == [1.5]
    assert device.times("STOP") == [0, 0.05, 0.1, 1.1, 2, 2.05, 2.1, 3.1]


def test_without_orders_it_stops_and_that_activation_does_not_restart(bench):
    device = bench()
    device.order(1, ticks=17)
    device.wait(1 - TICK)
    device.order(1, ticks=16)
    device.order(2)
    device.order(0)
    assert device.activations == [(0, 1.4, "lapse"), (3, 3 + TICK, "decision")]


def test_old_orders_do_not_start_it_and_do_not_keep_it_on(bench):
    device = bench()
    for age in (60, 0.45, 0.3, math.nan):
        device.order(1, age=age)
    assert device.times("OPEN") == []
    for age in (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0):
        device.order(1, age=age)
    assert device.activations == [(0.25, 0.5, "lapse")]


def test_a_sender_that_was_itself_frozen_stops_before_it_takes_the_next_order(bench):
    device = bench()
    device.order(1)
    device.time = 5.0
    device.order(1, ticks=4)
    assert device.activations == [(0, 5, "lapse")]


def test_the_longest_activation_also_holds_for_activations_without_a_break(bench):
    device = bench(longest="1 s")
    device.order(1, ticks=32)
    device.order(2, ticks=12)
    device.order(3, ticks=12)
    assert device.activations == [(0, 1, "longest"), (2, 2.75, "decision"), (2.75, 3, "longest")]


def test_the_total_counts_what_came_before_and_is_final(bench):
    device = bench(total="3 s", used=1.5)
    for number in (1, 2, 3):
        device.order(number, ticks=16)
        device.order(0, ticks=16)
    assert device.activations == [(0, 1, "decision"), (2, 2.5, "total")]
    glove = {"glove": UdpSettings(**FIELDS)}
    killed = [each for each in device.messages if each.time < 2.1]
    assert seconds_on(glove, [device.messages]) == {"glove": 1.5}
    assert seconds_on(glove, [device.messages, killed]) == {"glove": 1.5 + 1 + 10}


def test_levels_and_the_keep_alive_are_sent_only_while_it_is_on(bench):
    device = bench(level="L{level}", scale=[100, 200], decimals=0, keep_alive="K")
    for level in (0.25, 7, math.nan):
        device.order(1, level=level)
    device.order(0, ticks=8)
    sent = [message for _, message in device.received]
    assert sent == ["STOP", "OPEN", "L125", "L200", "K", "L100", "STOP", "STOP", "STOP"]


def test_a_link_that_is_back_gets_a_stop_and_only_new_activations(bench):
    device = bench()
    device.order(1, ticks=4)
    device.is_plugged = False
    device.order(1, ticks=4)
    device.order(2, ticks=4)
    device.is_plugged = True
    device.order(2, ticks=20)
    device.order(3)
    assert device.times("OPEN") == [0, 2]
    assert 0.75 <= device.times("STOP")[1] <= 1
    states = [each.error for each in device.reports if isinstance(each, LinkState)]
    assert states[:2] == ["", "unplugged"] and states[-1] == ""


STEP = st.tuples(st.integers(0, 6), st.integers(1, 12), st.floats(-1, 1), st.floats(0, 0.6))


@settings(max_examples=150)
@given(st.lists(STEP, max_size=12))
def test_whatever_is_ordered_the_limits_and_the_lease_hold(steps):
    with pytest.MonkeyPatch.context() as monkeypatch:
        device, fresh = Bench(monkeypatch, longest="500 ms", total="1.2 s"), []
        for activation, ticks, age, pause in steps:
            for _ in range(ticks):
                fresh += [(device.time, device.time - max(age, 0))] if activation else []
                device.order(activation, age=age)
            device.wait(pause)
        device.wait(0.5)
    spans = [(start, end) for start, end, _ in device.activations]
    assert device.received[-1][1] == "STOP"
    assert len(spans) <= len({activation for activation, *_ in steps} - {0})
    assert sum(end - start for start, end in spans) < 1.2 + 1e-5
    for start, end in spans:
        assert end - start < 0.5 + 1e-5
        assert end < max(made for came, made in fresh if came <= end + 1e-5) + 0.5
