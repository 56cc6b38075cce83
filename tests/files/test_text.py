import re

import numpy as np
import pytest

from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.readers import read_recording
from rtbci.files.timestamps import measure_rate
from tests.files.writers import EEG, UNIX, brainflow, muse, openbci, openvibe, plain

# The text, its channels, its rate and its markers.
FILES = {
    "gui 3": (openbci(3), 8, 250, []),
    "gui 4 daisy": (openbci(4, 16, 125), 16, 125, []),
    "gui 5 ganglion": (openbci(5, 4, 200), 4, 200, []),
    "gui 6": (openbci(6), 8, 250, [(0.2, "4")]),
    "muse bare": (muse(0), 4, 256, []),
    "muse": (muse(), 4, 256, [(50 / 256, "4")]),
    "muse in ms": (muse(0, (UNIX + np.arange(200) / 256) * 1000), 4, 256, []),
    "muse two": (muse(2), 4, 256, [(50 / 256, "Marker0/4"), (51 / 256, "Marker1/4")]),
    "openvibe": (openvibe(), 2, 250, [(0.201, "769"), (0.203, "770")]),
    "openvibe 1": (openvibe(old=True), 2, 250, []),
    "plain": (plain(), 3, 250, [(0, "rest"), (0.4, "left hand")]),
    "plain counted": (plain(counter=True), 3, 250, [(0, "rest"), (0.4, "left hand")]),
    "cyton before markers": (re.sub(r"(?m)\t\S+$", "", brainflow()), 8, 250, []),
    "cyton": (brainflow(), 8, 250, [(0.2, "4")]),
    "ganglion": (brainflow(15, 4, 200), 4, 200, [(0.25, "4")]),
}


def separated(text, delimiter):
    return re.sub(r", ?|[;\t]", delimiter, text)


SAVED = {
    "as written": str.encode,
    "bom": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: separated(text, "\t").encode("utf-16"),
    "decimal commas": lambda text: separated(text, ";").replace(".", ",").encode(),
    "blank rows": lambda text: ("My title\n\n" + text.replace("\n", "\n,,\n")).encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "total row": lambda text: (separated(text, ",") + "Total" + ",1" * 9 + "\n").encode(),
    "no last break": lambda text: text.rstrip("\n").encode(),
    "half a line": lambda text: (text + text.splitlines()[-1][:9]).encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, **hints):
        path = tmp_path / "a.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, Hints(**hints))

    return read


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("kind", FILES)
def test_each_format_in_each_way_to_save_it(read, caplog, kind, way):
    text, channels, rate, markers = FILES[kind]
    recording = read(SAVED[way](text))
    (chunk,) = recording.chunks(1000)
    np.testing.assert_array_equal(chunk.data, EEG[:, :channels])
    np.testing.assert_allclose(chunk.stamps, np.arange(200) / rate)
    assert recording.info.rate == rate
    assert [(marker.time, marker.name) for marker in recording.markers] == markers
    assert ("incomplete" in caplog.text) == (way == "half a line")


def test_openbci_with_commas_for_both_purposes(read):
    assert np.array_equal(read(openbci(4).replace(".", ",")).read(0, 200).data, EEG[:, :8])


def test_lost_samples_leave_a_gap_and_the_rate_alone(read):
    recording = read(muse(stamps=UNIX + np.arange(200) / 256 + 3 * (np.arange(200) >= 120)))
    assert recording.info.rate == 256
    assert np.diff(recording.read(119, 121).stamps) == pytest.approx(3 + 1 / 256, abs=0.002)


@pytest.mark.parametrize("burst", [1, 12, 120])
def test_the_rate_is_measured_through_bursts_and_gaps(burst):
    index = np.arange(30_000)
    stamps = index // burst * burst / 243 + index // 9000 * 5.0
    assert measure_rate(stamps) == pytest.approx(243, rel=0.002)


def test_timestamps_that_a_spreadsheet_rounded_give_no_rate(read):
    text = muse(stamps=np.full(200, 1.7e9))
    with pytest.raises(InputError, match="--rate"):
        read(text)
    assert read(text, rate=220).info.rate == 220


def test_a_board_is_named_where_the_columns_do_not_settle_it(read):
    with pytest.raises(InputError, match=r"brainbit.*crown.*--board"):
        read(brainflow(12))
    assert read(brainflow(12), board="BRAINBIT_BOARD").info.labels == ("T3", "T4", "O1", "O2")
    assert len(read(brainflow(12), board=23).info.labels) == 8
    assert not any(read(brainflow()).info.labels)


@pytest.mark.parametrize(
    ("text", "hints", "message"),
    [
        (muse().replace(",4\n", ",4,5\n"), {}, ":52: this row has 7 cells"),
        (muse().replace(str(EEG[3, 1]), "high"), {}, ":5: in column 3, 'high'"),
        (muse(), {"labels": ("C3",)}, "4 channels.*names 1"),
        (openbci(6), {"rate": 200}, "states a rate of 250"),
        (openvibe().replace("0.201:", ""), {}, ":52: Event Id"),
        (openvibe().replace("\n0.1,", "\n0.0,"), {}, "time goes back"),
        ("Time (s);Identifier;Duration\n1;769;0\n", {}, "no signal"),
        (brainflow(), {"board": "cytin"}, "Did you mean 'cyton'"),
        (brainflow(), {"board": "ganglion"}, "24 columns.*writes 15"),
        ("about " + brainflow(), {}, ":1: in column 1"),
        ("1,2,3\n4,5,6\n", {}, "no known header"),
        (openvibe().replace("Event Id", "Code"), {}, "no column Event Id"),
        ("Dear all\n", {}, "not a recording"),
        ("1" * 200_000, {}, "longer than the limit"),
        ("timestamps" + ",a" * 3000 + "\n", {}, "3,000 channels"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_files(read, text, hints, message):
    with pytest.raises(InputError, match=message):
        read(text, **hints)
