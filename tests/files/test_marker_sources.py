"""Markers as labs send them: trigger lines, streams of any type, and any text."""

import json
import random
from contextlib import suppress

import mne
import numpy as np
import pytest

from rtbci.cleaning.volume_markers import is_called
from rtbci.computation import Computation
from rtbci.errors import InputError
from rtbci.files.marker_map import as_key, parse_marker_map
from rtbci.files.markers import marker_counts, match_markers, unnamed_cues
from rtbci.files.readers import read_recording
from rtbci.files.triggers import TriggerLine, column_markers
from tests.files.xdf_writer import stream, write_xdf

STAMPS = np.arange(1000) / 100


def labelled(*labels):
    return "".join(f"<channel><label>{label}</label></channel>" for label in labels)


def read(tmp_path, *streams, trigger=0):
    data = np.column_stack([np.sin(STAMPS), np.broadcast_to(trigger, 1000)])
    amp = stream("amp", STAMPS, data, channels=labelled("C3", "Status"))
    return read_recording(write_xdf(tmp_path / "a.xdf", amp, *streams))


def codes(name, times, rows, kind="Markers", rate=0, labels=()):
    values = np.array(rows, float).reshape(len(times), -1)
    return stream(name, times, values, kind, rate, labelled(*labels))


def phases(recording, text):
    return [(m.time, m.name) for m in match_markers(recording, parse_marker_map(text))]


def pulses(rest, *values):
    return np.concatenate([*([rest] * 95 + [value] * 5 for value in values), [rest] * 1000])[:1000]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (np.repeat([0, 3, 1, 3, 2, 1, 3, 2], 125), "3 1 3 2 1 3 2"),
        (np.repeat([3, 1, 3, 2], 250), "3 1 3 2"),
        (np.repeat([0, 3, 0, 3, 131, 3], [100, 300, 1, 299, 5, 295]), "3 3 131"),
        (pulses(255, 1, 2, 1), "1 2 1"),
        (pulses(254, 1, 255), "1 255"),
        (pulses(-1, 1, 0, 2), "1 2"),
        (pulses(0, -1, 1, -2), "-1 1 -2"),
        (pulses(0, 1, 2, 2) - 2**23 + 2**20, "1 2 2"),
        (pulses(0, 1, 2**16, 2) + 2**20, "1 2"),
        (np.repeat([65280, 65281, 65280, 65282], 250), "65281 65282"),
        (pulses(np.nan, 7.5, 1), "7.5 1"),
    ],
)
def test_trigger_lines(tmp_path, line, expected):
    assert [m.name for m in read(tmp_path, trigger=line).markers] == expected.split()


@pytest.mark.parametrize("rest", [65280, -256, 4096])
def test_a_code_can_be_named_without_the_resting_bits(tmp_path, rest):
    recording = read(tmp_path, trigger=pulses(0, 1, 2) + rest)
    assert phases(recording, f"1=a,{rest + 2}=b") == [(0.95, "a"), (1.95, "b")]


def test_a_trigger_column_is_known_by_its_type_too(tmp_path):
    typed = labelled("C3") + "<channel><label>Port</label><type>stim</type></channel>"
    amp = stream("amp", STAMPS, np.column_stack([STAMPS, pulses(0, 4)]), channels=typed)
    assert marker_counts(read_recording(write_xdf(tmp_path / "a.xdf", amp)).markers) == {"4": 1}


def test_what_gives_no_markers_is_named(tmp_path, caplog):
    noise = np.random.default_rng(0).normal(size=1000)
    mouse = codes("mouse", [1, 2], [0.3, 0.4], kind="")
    assert not read(tmp_path, mouse, trigger=np.round(100 * noise)).markers
    assert "'Status' varies like a signal" in caplog.text and "'mouse'" in caplog.text
    assert len(read(tmp_path, trigger=np.repeat([7, 1], 500) * (STAMPS < 7)).markers) == 1
    assert "stands at 7" in caplog.text


@pytest.mark.parametrize("seed", range(10))
def test_a_line_agrees_with_mne_however_it_is_cut(seed):
    rng = np.random.default_rng(seed)
    values = np.repeat([0, *rng.integers(0, 5, 40)], rng.integers(26, 60, 41))
    raw = mne.io.RawArray([values], mne.create_info(1, 100, "stim"), verbose="error")
    events = mne.find_events(raw, consecutive=True, verbose="error")
    found = column_markers("STI", raw.times, values)
    assert [(round(m.time * 100), int(m.name)) for m in found] == [(e[0], e[2]) for e in events]

    values = np.repeat(rng.choice([0, 1, 2, -1, 255, np.nan], 80), rng.integers(1, 50, 80))
    cuts, line = np.sort(rng.integers(0, len(values), 60)), TriggerLine("STI", 100)
    parts = zip([0, *cuts], np.split(values, cuts), strict=True)
    streamed = [(first + row, code) for first, part in parts for row, code in line.take(part)]
    assert streamed == TriggerLine("STI", 100).take(values)


def test_streams_of_any_type_and_shape(tmp_path):
    recording = read(
        tmp_path,
        *(
            codes(f"s{n}", [1], [n], kind)
            for n, kind in enumerate(["Marker", "Events", "", "Unity"])
        ),
        codes("player", [1, 2], [[4.1, 0], [0, -1]], "annotations", labels=["T0", "T1"]),
        codes("pairs", [3, 4], [[7, 0], [7, 2]]),
        codes("sampled", STAMPS, pulses(0, 8, 8), "Trigger", 100),
        codes("sparse", [1, 5], [9, 9], rate=100),
        codes("rtbci-signals", [1], [5], "Signals"),
    )
    once = dict.fromkeys(["0", "1", "2", "3", "T0", "T1", "7/0", "7/2"], 1)
    assert marker_counts(recording.markers) == once | {"8": 2, "9": 2}
    assert phases(recording, "7=a") == [(3, "a"), (4, "a")]
    assert "all of 7/0, 7/2" in unnamed_cues(recording, {"7": "a"})[0]


def test_a_code_from_two_streams_is_never_merged(tmp_path):
    recording = read(tmp_path, codes("cues", [2, 6], [3, 1]), codes("blinks", [3, 7], [1, 1]))
    assert marker_counts(recording.markers) == {"1@blinks": 2, "1@cues": 1, "3": 1}
    with pytest.raises(InputError, match="1@blinks or 1@cues"):
        phases(recording, "3=rest,1=left")
    assert phases(recording, "3@cues=rest,1@cues=left") == [(2, "rest"), (6, "left")]


def test_a_code_sent_both_ways_counts_once(tmp_path):
    recording = read(tmp_path, codes("cues", [0.96], [1]), trigger=pulses(0, 1))
    assert phases(recording, "1=a") == [(0.95, "a")]
    assert "counts once" in unnamed_cues(recording, {"1": "a"})[0]


@pytest.mark.parametrize("name", ["mk21=R128", "Response:R128", "FT/Response:R128", "mk3=R 128"])
def test_prefixes_of_other_programs(tmp_path, name):
    assert is_called(name, "R128") and not is_called(name, "R12")
    assert not is_called(name, "R128", Computation.FIRST)
    assert phases(read(tmp_path, stream("rda", [1], [name])), "R128=a") == [(1, "a")]


def test_any_text_can_be_named_and_no_text_breaks_the_parser():
    rng = random.Random(0)
    for _ in range(3000):
        text = "".join(rng.choices("a1 ,=\"'@/\\\né", k=rng.randint(1, 10)))
        assert parse_marker_map(f"x=y,{as_key(text)}=z") == {"x": "y", text: "z"}
        with suppress(InputError):
            assert all(key and phase for key, phase in parse_marker_map(text).items())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("held-codes.bdf", {"1": 2, "2": 2, "3": 3}),
        ("shared-codes.xdf", {"1@blinks": 3, "1@cues": 1, "2": 1, "3": 2}),
        ("marker-types.xdf", dict.fromkeys("1234", 2)),
        ("one-hot-markers.xdf", {"T0": 2, "T1": 1, "T2": 1}),
        ("comma-cues.xdf", {"Trial Started": 2, "mi,2,0,2": 1, "mi,2,1,2": 1}),
        ("headset-columns.xdf", {"5": 5}),
    ],
)
def test_files_from_the_field(cli, data, name, expected):
    assert json.loads(cli("info", data / "field" / name, "--json")[1])["markers"] == expected


def test_a_program_that_was_started_again_is_one_sender(tmp_path):
    first = codes("cues", [1, 3], [1, 2])
    again = read(tmp_path, first, codes("cues", [6, 8], [1, 2]))
    assert phases(again, "1=left") == [(1, "left"), (6, "left")]
    with pytest.raises(InputError, match="several streams"):
        phases(read(tmp_path, first, codes("cues", [2, 8], [1, 2])), "1=left")


def test_the_trigger_column_of_another_device(tmp_path):
    rows = np.column_stack([np.sin(STAMPS), pulses(0, 1, 2)])
    box = codes("box", STAMPS, rows, "Sensors", 100, ["Light", "TRIGGER"])
    assert marker_counts(read(tmp_path, box).markers) == {"1": 1, "2": 1}


@pytest.mark.parametrize("sent", [(3, 1, 3, 2), (100, 7, 11, 13)])
def test_an_edf_calibration_does_not_change_the_codes(tmp_path, sent):
    data = np.array([20 * np.sin(STAMPS), pulses(0, *sent)]) * 1e-6
    raw = mne.io.RawArray(data, mne.create_info(["C3", "Trigger"], 100, "eeg"), verbose="error")
    raw.export(tmp_path / "a.edf", verbose="error")
    assert tuple(int(each.name) for each in read_recording(tmp_path / "a.edf").markers) == sent
