"""What `info` and `replay` say of a recording that is not what it declares."""

import json
import struct

import mne
import numpy as np
import pylsl
import pytest
import pyxdf

from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.readers import read_recording
from rtbci.preflight.recorded import MISREADINGS, check_recording
from rtbci.preflight.recorded_times import counter_skips
from rtbci.sources.eeg.headers import describe_layout
from rtbci.sources.eeg.lsl.streams import describe_stream
from rtbci.sources.eeg.rda import read_start
from tests.files.writers import brainflow, lines, openbci
from tests.files.xdf_writer import chunk, stream, write_xdf
from tests.support import noise, write_yaml

EEG = noise(10, rate=100, channels=3)
STAMPS = 1000 + np.arange(1000) / 100


def described(*labels, more=""):
    return "".join(f"<channel><label>{label}</label>{more}</channel>" for label in labels)


def misreadings(path, **hints):
    recording = read_recording(path, Hints(**hints))
    findings = check_recording(
        recording,
        recording.info,
        recording.markers,
        rate_is_given="rate" in hints,
        rig_states_unit=False,
    )
    return {each.check: each for each in findings if each.check in MISREADINGS}


@pytest.fixture
def replay(data, cli, tmp_path):
    def call(name, *more):
        field, out = data / "field", tmp_path / f"out{len(list(tmp_path.iterdir()))}"
        status, said, errors = cli(
            "replay", field / "protocol.yaml", field / name, "--out", out, *more
        )
        warnings = [line for line in said.splitlines() if line.startswith("Warning")]
        return status, " ".join([*warnings, *errors.split()])

    return call


def test_cues_on_another_clock_are_refused_with_the_offset(replay):
    status, errors = replay("two-clocks.xdf", "--markers", "rest,left,right")
    assert status == 2
    assert "1,699,998,986.0 s before" in errors


def test_half_the_rate_is_told_and_can_be_corrected(data, cli, replay):
    path = data / "field" / "half-the-rate.xdf"
    assert "125.0 Hz" in cli("info", path)[1]
    status, errors = replay(path.name)
    assert status == 2
    assert "--rate 125" in errors
    assert replay(path.name, "--rate", "125") == (0, "")
    found = json.loads(cli("info", path, "--json", "--rate", "125")[1])
    assert (found["rate"], found["samples"], found["findings"]) == (125, 5000, [])
    assert misreadings(path, rate=250)["rate"].level == "warning"
    with pytest.raises(InputError, match=r"250 Hz.*125\.00 Hz, not 500"):
        read_recording(path, Hints(rate=500))


def test_a_wrong_unit_is_told_with_advice_that_works(replay, tmp_path):
    status, errors = replay("wrong-unit.edf")
    assert status == 0
    unit = errors.split("With `unit: ")[1].split("`")[0]
    rig = {
        "format": 1,
        "name": "a",
        "inputs": {"eeg": {"source": "lsl", "type": "EEG", "unit": unit}},
    }
    write_yaml(tmp_path / "rig.yaml", rig)
    assert replay("wrong-unit.edf", "--rig", tmp_path / "rig.yaml") == (0, "")


@pytest.mark.parametrize("rate", [None, 256])
def test_a_stream_without_a_rate(data, rate):
    recording = read_recording(data / "field" / "no-rate.xdf", Hints(rate=rate))
    assert (recording.samples, recording.info.rate, recording.markers) == (5120, 256, ())


def test_samples_beyond_the_footer_are_kept(data):
    path = data / "field" / "short-footer.xdf"
    (whole,), _ = pyxdf.load_xdf(path, synchronize_clocks=False)
    samples = read_recording(path).read(0, 10**6)
    assert len(samples.stamps) == 15_000
    np.testing.assert_array_equal(samples.data, whole["time_series"])
    np.testing.assert_allclose(np.diff(samples.stamps), 1 / 250, atol=1e-6)


@pytest.mark.parametrize("count", [0, 990])
def test_a_wild_last_clock_offset_costs_neither_samples_nor_time(tmp_path, count):
    path = write_xdf(tmp_path / "a.xdf", stream("amp", STAMPS, EEG), clock_offset=2.0)
    offsets = [(500, 2.0), (1000, 2.0), (1500, 2.0), (9e5, -7e5)]
    more = [chunk(4, 1, struct.pack("<dd", *each)) for each in offsets]
    footer = chunk(6, 1, f"<info><sample_count>{count}</sample_count></info>".encode())
    path.write_bytes(b"".join([path.read_bytes(), *more, footer]))
    np.testing.assert_allclose(read_recording(path).read(0, 1000).stamps, STAMPS + 2, atol=1e-3)


def test_real_recordings_are_not_called_misread(data):
    paths = [*(data / "eegmmidb").glob("S00?R04.edf"), *(data / "in-scanner").glob("*.vhdr")]
    assert len(paths) > 5
    assert [path.name for path in paths if misreadings(path)] == []


@pytest.mark.parametrize("seed", range(8))
def test_bursts_and_gaps_are_no_wrong_rate(tmp_path, seed):
    rng = np.random.default_rng(seed)
    burst = rng.integers(1, 30)
    stamps = 1000 + np.arange(1000) // burst * burst / 100 * rng.uniform(0.998, 1.002)
    stamps[rng.integers(200, 800) :] += rng.uniform(1, 30)
    assert misreadings(write_xdf(tmp_path / "a.xdf", stream("amp", stamps, EEG))) == {}
    wrong = stream("amp", stamps, EEG, rate=rng.choice([50, 128, 200]))
    assert misreadings(write_xdf(tmp_path / "a.xdf", wrong))["rate"].level == "failure"


@pytest.mark.parametrize(
    ("stamps", "said"),
    [
        (np.full(1000, 7.0), "span 0.0 s"),
        (np.where(STAMPS < 1006, STAMPS, STAMPS - 500), "go back by 500.0 s"),
    ],
)
def test_stamps_that_tell_no_time(tmp_path, stamps, said):
    path = write_xdf(tmp_path / "a.xdf", stream("amp", stamps, EEG))
    assert said in misreadings(path)["clock"].text


def test_one_marker_stream_on_another_clock(tmp_path):
    good = stream("cues", [999.0, 1002.0], ["start", "left"], kind="Markers")
    other = stream("keys", [4610.0], ["space"], kind="Markers")
    amp = stream("amp", STAMPS, EEG)
    assert misreadings(write_xdf(tmp_path / "a.xdf", amp, good)) == {}
    finding = misreadings(write_xdf(tmp_path / "a.xdf", amp, good, other))["clock"]
    assert finding.level == "warning"
    assert "1 of 3 markers (space)" in finding.text
    assert "3,600.0 s after" in finding.text


@pytest.mark.parametrize("seed", range(20))
def test_a_counter_skips_exactly_where_packets_were_lost(seed):
    rng = np.random.default_rng(seed)
    step, period, packet = rng.choice([1, 2]), rng.choice([128, 256, 2**32]), rng.choice([1, 12])
    numbers = np.arange(2000) + rng.integers(100)
    kept = np.delete(numbers, rng.choice(np.arange(5, 1990), size=seed % 5, replace=False))
    counts = np.repeat(kept * step % period, packet).astype(float)
    assert counter_skips(counts) == np.flatnonzero(np.diff(np.repeat(kept, packet)) > 1).tolist()
    assert counter_skips(rng.normal(size=2000)) == []


def test_a_counter_against_the_stamps(tmp_path):
    kept = np.delete(np.arange(1050), slice(300, 350))
    values, labels = np.column_stack([EEG, kept % 128]), described("C3", "Cz", "C4", "Counter")
    seen = stream("amp", 1000 + kept / 100, values, channels=labels)
    assert misreadings(write_xdf(tmp_path / "a.xdf", seen)) == {}
    unseen = write_xdf(tmp_path / "a.xdf", stream("amp", STAMPS, values, channels=labels))
    assert (
        "skips once where the times show no gap, first at 3.0 s"
        in misreadings(unseen)["counter"].text
    )


def test_a_counter_without_a_telling_label(tmp_path):
    values = np.column_stack([EEG, np.arange(1000) % 256])
    amp = stream("amp", STAMPS, values, channels=described("Ch1", "Ch2", "Ch3", "Ch4"))
    path = write_xdf(tmp_path / "a.xdf", amp)
    assert "numbers of Ch4 rise" in misreadings(path)["columns"].text
    assert misreadings(path, labels=("C3", "Cz", "C4", "Counter")) == {}


def lsl_header(labels, form="float32", **fields):
    header = pylsl.StreamInfo("amp", "EEG", len(labels), 128, form, "amp")
    channels = header.desc().append_child("channels")
    for label in labels:
        channel = channels.append_child("channel")
        for tag, value in {"label": label, "type": "EEG", **fields}.items():
            channel.append_child_value(tag, value)
    return header


HEADSET_ELECTRODES = (False,) * 3 + (True,) * 14 + (False,)


def test_a_headsets_columns_in_xdf_and_live(data):
    recording = read_recording(data / "field" / "headset-columns.xdf")
    labels = recording.info.labels
    assert (recording.info.is_eeg, len(recording.markers)) == (HEADSET_ELECTRODES, 5)
    assert describe_stream(lsl_header(labels)).is_eeg == HEADSET_ELECTRODES
    assert describe_layout("a", labels, None, 128, "float32").is_eeg == HEADSET_ELECTRODES


@pytest.mark.parametrize("name", ["a_raw.fif", "a.vhdr", "a.edf"])
def test_a_headsets_columns_as_mne_exports_them(data, tmp_path, name):
    original, path = read_recording(data / "field" / "headset-columns.xdf"), tmp_path / name
    volts = original.read(0, original.samples).data.T.astype(float) * 1e-6
    volts[0] -= volts[0, 0]  # Unix times do not fit into an EDF header
    raw = mne.io.RawArray(volts, mne.create_info(original.info.labels, 128, "eeg"), verbose="error")
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    recording = read_recording(path)
    assert recording.info.is_eeg == HEADSET_ELECTRODES
    assert [m.name for m in recording.markers] == [m.name for m in original.markers]
    assert misreadings(path) == {}


@pytest.mark.parametrize(
    ("form", "factor", "scale"),
    [
        ("int16", "0.100000", 0.1),
        ("int16", "152,600006", 152.600006),
        ("int16", "0", 1),
        ("int16", "nan", 1),
        ("float32", "0.51", 1),
    ],
)
def test_a_scaling_factor_live_and_recorded(tmp_path, form, factor, scale):
    live = describe_stream(lsl_header(["C3"], form, unit="microvolts", scaling_factor=factor))
    more = f"<unit>microvolts</unit><scaling_factor>{factor}</scaling_factor>"
    amp = stream("amp", STAMPS, EEG[:, :1].astype(form), channels=described("C3", more=more))
    recorded = read_recording(write_xdf(tmp_path / "a.xdf", amp)).info
    assert live.scales == recorded.scales == (scale,)
    assert live.is_eeg == recorded.is_eeg == (True,)


def test_resolutions_state_the_unit():
    info = read_start(struct.pack("<Id2d", 2, 2000.0, 0.1, 0.5) + b"C3\0C4\0", "the server")
    assert (info.has_unit, info.scales) == (True, (0.1, 0.5))
    assert not describe_layout("the buffer", ["C3"], None, 250, "float32").has_unit


def test_an_analysis_refuses_a_wrong_rate_too(data):
    path = data / "field" / "half-the-rate.xdf"
    with pytest.raises(InputError, match="--rate 125"):
        load_run(path, ReadOptions())
    assert load_run(path, ReadOptions(hints=Hints(rate=125))).rate == 125


def test_an_openbci_file_that_states_twice_its_rate(tmp_path):
    path = tmp_path / "a.txt"
    path.write_text(openbci(5, rate=125).replace("= 125.0 Hz", "= 250.0 Hz"))
    assert "--rate 125" in misreadings(path)["rate"].text
    assert "rate" not in misreadings(path, rate=125)
    assert read_recording(path, Hints(rate=125)).read(125, 126).stamps[0] == pytest.approx(1)


@pytest.mark.parametrize(("shortest", "longest"), [(15, 40), (30, 100)])
def test_frequent_dropouts_are_gaps_and_no_wrong_rate(tmp_path, shortest, longest):
    rng = np.random.default_rng(0)
    lost = np.zeros(6000)
    lost[rng.choice(np.arange(50, 5950), 40, replace=False)] = rng.integers(shortest, longest, 40)
    stamps = 1000 + (np.arange(6000) + lost.cumsum()) / 100
    path = write_xdf(tmp_path / "a.xdf", stream("amp", stamps, np.tile(EEG, (6, 1))))
    assert not misreadings(path)
    assert read_recording(path).info.max_step < shortest / 100


def test_stamps_in_milliseconds_are_not_offered_as_a_rate(tmp_path):
    found = misreadings(write_xdf(tmp_path / "a.xdf", stream("amp", STAMPS * 1000, EEG)))
    assert {check: each.level for check, each in found.items()} == {"clock": "failure"}
    assert "in seconds" in found["clock"].text


def test_a_table_whose_title_times_and_counter_disagree(tmp_path):
    counter = np.arange(1000) + 20 * (np.arange(1000) >= 500)
    rows = lines([["Time", "Counter", "C3"], *zip(STAMPS, counter, EEG[:, 0], strict=True)])
    (path := tmp_path / "a.csv").write_text(f"fs = 200\n{rows}")
    assert "--rate 100" in misreadings(path)["rate"].text
    assert list(misreadings(path, rate=100)) == ["counter"]


@pytest.mark.parametrize("text", [brainflow(), openbci(6)], ids=["brainflow", "openbci"])
def test_the_counter_of_a_text_recording_shows_a_short_loss(tmp_path, text):
    (path := tmp_path / "a.txt").write_text(text)
    assert "counter" not in misreadings(path)
    rows = text.splitlines(keepends=True)
    path.write_text("".join(rows[:100] + rows[102:]))
    assert "skips once" in misreadings(path)["counter"].text


@pytest.mark.parametrize(("onset", "expected"), [(0, []), (4, ["clock"])])
def test_a_pause_that_only_a_marker_shows(tmp_path, onset, expected):
    raw = mne.io.RawArray(EEG.T * 1e-6, mne.create_info(3, 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(onset, 0, "New Segment/"))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert list(misreadings(tmp_path / "a_raw.fif")) == expected


def test_events_past_the_end_are_named_once(tmp_path, cli, caplog):
    raw = mne.io.RawArray(EEG.T * 1e-6, mne.create_info(3, 100, "eeg"), verbose="error")
    raw.save(path := tmp_path / "sub-01_task-a_eeg.fif", verbose="error")
    rows = [["onset", "duration", "trial_type"], [1, 2, "rest"], [40, 2, "left"]]
    (tmp_path / "sub-01_task-a_events.tsv").write_text(lines(rows, "\t"))
    said = cli("info", path)[1] + caplog.text
    assert (said.count("before 1 of 2 events"), said.count("outside the EEG")) == (1, 0)
