import math

import pytest

from rtbci.live.volume_counter import VolumeCounter
from rtbci.sources.base import RoiReading

UNREADABLE = "unreadable"
CASES = {
    "bare": ([(2.1, None), (4.1, None)], [0, 1], ""),
    "a spoilt line": ([(2.1, None), (4.1, UNREADABLE), (6.1, None)], [0, 2], ""),
    "a stray line": ([(2.1, None), (3.0, UNREADABLE), (4.1, None)], [0, 1], ""),
    "late": ([(9.0, 0), (9.1, 2), (9.2, 1)], [0, 2, 1], "7.0 s late"),
    "counting from 1": ([(2.1, 1), (4.1, 2)], [0, 1], "taken as volume 0"),
    "counting on": ([(2.1, 160), (4.1, 161)], [0, 1], "taken as volume 0"),
    "a leftover": ([(0.2, 8), (2.1, 0), (4.1, 1)], [0, 1], ""),
    "a restart": ([(2.1, 0), (4.1, 1), (6.1, 2), (10.1, 0)], [0, 1, 2, 4], "taken as volume 4"),
}


@pytest.mark.parametrize(("sent", "numbers", "warning"), CASES.values(), ids=CASES)
def test_volume_numbers(sent, numbers, warning):
    counter = VolumeCounter("bold", tr=2.0, start=0.0)
    readings = [
        RoiReading(time, None, ()) if number == UNREADABLE else RoiReading(time, number, (1,))
        for time, number in sent
    ]
    assert [volume.number for volume in map(counter.number, readings) if volume] == numbers
    news = " ".join(note.text for note in counter.take_notes(sent[-1][0]))
    assert warning in news if warning else not news


def test_silence_is_reported_once():
    counter = VolumeCounter("bold", tr=2.0, start=0.0)
    assert [len(counter.take_notes(time)) for time in (5.0, 7.0, 9.0)] == [0, 1, 0]


@pytest.mark.parametrize(
    ("reading", "raw", "warning"),
    [
        (RoiReading(2.1, 0, (-1.0, 5.0)), [1], ""),
        (RoiReading(2.1, 0, (-1.0, 5.0)), [0], "not above 0"),
        (RoiReading(2.1, 0, (math.nan, 5.0)), [], "missing"),
        (RoiReading(2.1, 0, (math.nan,), 0.1, is_placed=True), [0], ""),
        (RoiReading(2.1, 0, (5.0,), 1.5, has_moved=True, is_placed=True), [0], "moved 1.5 mm"),
    ],
)
def test_only_values_that_cannot_be_used_are_warned_of(reading, raw, warning):
    counter = VolumeCounter("bold", tr=2.0, start=0.0, raw=raw)
    volume = counter.number(reading)
    assert (volume.motion, volume.has_moved) == (reading.motion, reading.has_moved)
    news = " ".join(note.text for note in counter.take_notes(2.1))
    assert warning in news if warning else not news
