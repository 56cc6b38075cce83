import numpy as np
import pytest

from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.readers import read_recording
from rtbci.preflight.recorded_times import check_stamps
from tests.files.writers import EEG, UNIX, brainflow, lines, muse

ROWS = np.arange(200)


@pytest.fixture
def read(tmp_path):
    def read(columns, **hints):
        path = tmp_path / "a.csv"
        is_text = isinstance(columns, str)
        text = columns if is_text else lines([columns, *zip(*columns.values(), strict=True)])
        path.write_text(text, encoding="utf-8")
        return read_recording(path, Hints(**hints))

    return read


def names(recording):
    return [(round(marker.time * 250), marker.name) for marker in recording.markers]


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Time (s)", ROWS / 250),
        ("time_ms", ROWS * 4),
        ("t", UNIX + ROWS / 250),
        ("Timestamp", UNIX * 10**6 + ROWS * 4000),
        ("TimeStamp", [f"2024-05-01 12:00:53.{4 * n:03}" for n in ROWS]),
        ("Time", [f"12:00:53.{4 * n:03}" for n in ROWS]),
    ],
)
def test_the_rate_comes_from_times_in_any_unit(read, name, times):
    recording = read({name: times, "C3": EEG[:, 0], "C4": EEG[:, 1]})
    assert (recording.info.labels, recording.info.rate) == (("C3", "C4"), 250)
    assert np.array_equal(recording.read(0, 200).data, EEG[:, :2])
    assert not recording.markers


@pytest.mark.parametrize("step", [1, 4])
def test_times_of_no_clear_unit_need_the_rate(read, step):
    table = {"Time": ROWS * step, "C3": EEG[:, 0]}
    with pytest.raises(InputError, match="--rate"):
        read(table)
    np.testing.assert_allclose(read(table, rate=250).read(0, 200).stamps, ROWS / 250)


@pytest.mark.parametrize("cycle", [128, 10**6])
def test_a_counter_shows_lost_samples(read, caplog, cycle):
    numbers = ROWS + 50 * (ROWS >= 150)
    recording = read({"C3": EEG[:, 0], "Counter": numbers % cycle}, rate=250)
    np.testing.assert_allclose(recording.read(0, 200).stamps, numbers / 250)
    assert "50 samples were lost" in caplog.text


def test_units_in_the_names_or_in_a_row_below(read):
    for header in ("C3 (mV),C4 [µV]\n", "C3,C4\nmV,uV\n"):
        info = read(header + lines(EEG[:, :2]), rate=250).info
        assert (info.labels, info.scales) == (("C3", "C4"), (1000, 1))


def test_a_row_of_dashes_is_not_taken_for_the_header(read):
    recording = read("C3,C4,Counter\n-,-,-\n" + lines(zip(*EEG.T[:2], ROWS, strict=True)), rate=250)
    assert (recording.info.labels, recording.samples) == (("C3", "C4"), 200)


def test_markers_of_each_kind_of_column(read):
    held = np.repeat([0, 3, 1, 0], 50)
    late = [""] * 150 + ["left"] + [""] * 49
    table = {"C3": EEG[:, 0], "Person": ["Ann"] * 200, "Trial": ROWS // 20, "Trigger": held}
    assert names(read(table, rate=250)) == [(50, "3"), (100, "1")]
    assert names(read({"C3": EEG[:, 0], "C4": EEG[:, 1], "Hand": late}, rate=250)) == [
        (150, "left")
    ]
    both = read(table | {"Label": ROWS // 120}, rate=250)
    assert both.info.labels == ("C3",)
    assert names(both) == [(0, "Label/0"), (50, "Trigger/3"), (100, "Trigger/1"), (120, "Label/1")]


def test_headers_of_numbers_and_none(read):
    numbered = read({"Time": ROWS / 250, "1": EEG[:, 0], "2": EEG[:, 1]})
    assert (numbered.info.labels, numbered.samples) == (("1", "2"), 200)
    bare = read(lines(EEG[:, :2]), rate=250, labels=("C3", "C4"))
    assert np.array_equal(bare.read(0, 200).data, EEG[:, :2])


def test_a_damaged_first_row_is_not_taken_for_the_header(read):
    with pytest.raises(InputError, match=r"a\.csv:2: .*'oops' is not a number"):
        read("C3,Cz,C4\noops,1.5,2.5\n" + lines(EEG[:, :3]), rate=250)


def test_labels_may_name_the_electrodes_alone(read):
    table = {"EEG 1": EEG[:, 0], "EOG": EEG[:, 1], "EEG 2": EEG[:, 2]}
    assert read(table, rate=250, labels=("C3", "C4")).info.labels == ("C3", "EOG", "C4")


def test_remarks_added_to_a_muse_file_change_nothing(read):
    header, *rows = muse().splitlines()
    remarks = [row + ",blink?" * (n % 70 == 69) for n, row in enumerate(rows)]
    recording, clean = read("\n".join([header + ",Remarks", *remarks, ""])), read(muse())
    assert (recording.info, recording.markers) == (clean.info, clean.markers)


@pytest.mark.parametrize(
    ("file", "cues"), [("unicorn.csv", []), ("plain.csv", ["Rest", "Left", "Rest", "Right"])]
)
def test_tables_from_the_field(data, file, cues):
    recording = read_recording(data / "field" / file, Hints(rate=250))
    assert (recording.info.is_eeg, recording.samples) == ((True,) * 8, 5000)
    assert names(recording) == [(1250 * n, cue) for n, cue in enumerate(cues)]


@pytest.mark.parametrize(
    ("time", "column", "resting", "added"),
    [
        ("Time", "Trigger", 255, 0),
        ("Time", "Status", 0, 0x1C0000),
        ("Time", "event_id", 0, 0),
        ("timestamps", "Trigger", 0, 0),
    ],
)
def test_a_trigger_column_is_read_as_in_any_format(read, time, column, resting, added):
    line = np.full(200, resting)
    line[50:53], line[150:153] = 1, 2
    recording = read({time: ROWS / 250, "C3": EEG[:, 0], column: line + added})
    assert names(recording) == [(50, "1"), (150, "2")]


def test_a_code_in_the_first_row_alone_is_a_marker(read):
    recording = read({"C3": EEG[:, 0], "Marker": 7 * (ROWS == 0) + 2 * (ROWS == 90)}, rate=250)
    assert names(recording) == [(0, "7"), (90, "2")]


def test_a_header_on_a_brainflow_file_counts_only_if_it_names_electrodes(read):
    numbered = lines([[f"col{n}" for n in range(24)]], "\t") + brainflow()
    assert (read(numbered).info.labels, names(read(numbered))) == (("",) * 8, [(50, "4")])
    header = ["Counter", "C3", "C4", *(f"Other {n}" for n in range(19)), "Time", "Marker"]
    named = lines([header], "\t") + brainflow()
    assert read(named).info.labels == ("C3", "C4")
    assert read(named, labels=tuple("abcdefgh")).info.labels == tuple("abcdefgh")


def test_row_numbers_called_time_do_not_contradict_the_rate(read):
    recording = read({"Time": ROWS, "C3": EEG[:, 0]}, rate=512)
    assert not check_stamps(recording, rate_is_given=True)
