"""Marker streams of every shape, and trigger columns, over real LSL."""

from contextlib import ExitStack

import numpy as np
import pylsl

from rtbci.files.description import describe_eeg
from rtbci.lsl import now
from rtbci.messages import Note, Samples, SourceMarker
from rtbci.sources.base import SourceContext
from rtbci.sources.eeg.amplifier import Amplifier
from rtbci.sources.eeg.lsl.inlet import LslSettings
from rtbci.sources.eeg.trigger_columns import trigger_columns
from tests.support import Sender, unique_name, wait_for


def outlet(kind, labels, rate):
    info = pylsl.StreamInfo(name := unique_name(), kind, len(labels), rate, "float32", name)
    info.set_channel_labels(labels)
    return name, pylsl.StreamOutlet(info)


def test_a_trigger_column_and_two_streams_stay_apart():
    data = np.zeros((50, 2), "float32")
    data[:, 1] = -1
    player, one_hot = outlet("annotations", ["T0", "T1"], 0)
    box, sampled = outlet("Trigger", ["code"], 100)
    heard = []

    def has_all():
        heard.extend(m for m in amplifier.pull(1, 0.02) if isinstance(m, SourceMarker))
        return len({m.name for m in heard}) == 4

    with Sender(data, labels=("C3", "Lines")) as sender, ExitStack() as cleanup:
        settings = LslSettings(**sender.source, markers=["Lines", player, box], wait="30 s")
        amplifier = Amplifier(settings.open_eeg(SourceContext("rig", "", cleanup)), settings, 0.1)
        data[10:13, 1] = 5
        one_hot.push_sample([0, 4.1])
        for step, code in enumerate([0, 5, 5, 5, 0, 2], start=round(now() * 100)):
            sampled.push_sample([code], step / 100)
        wait_for(has_all, 30)
    others = sorted(m.name for m in heard if m.name != "5")
    assert others == [f"2@{box}", f"5@{box}", f"T1@{player}"]


def test_a_column_named_as_a_trigger_is_read_unasked_unless_it_is_noise():
    info = describe_eeg("amp", ["C3", "HardwareMarker"], ["", ""], ["", ""], 100, "float64")
    (column,) = trigger_columns(info, ["cues"])
    stamps, data = np.arange(300.0), np.zeros((300, 2))
    data[7:9, 1] = 5
    assert column.read(Samples(stamps, data), 10) == [SourceMarker(17, "5@HardwareMarker")]
    noise = Samples(stamps, np.random.default_rng(0).normal(size=(300, 2)))
    (note,) = column.read(noise, 10)
    assert isinstance(note, Note) and "HardwareMarker" in note.text
    assert column.read(noise, 10) == []
