"""OpenViBE's own format, the formats left to MNE, and files that are paused, renamed or old."""

import importlib.util
import struct
from collections import Counter
from datetime import UTC, datetime

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from rtbci.channels import find_channels
from rtbci.cli import main
from rtbci.config.yaml_tree import parse_yaml
from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.readers import read_recording
from tests.files.writers import EEG, gdf, lines, ov

TWO = EEG[:, :2].round()


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def markers(recording):
    return [(round(marker.time, 4), marker.name) for marker in recording.markers]


def neuroscan(folder, form="<i2", stated=200):
    header = bytearray(b"Version 3.0".ljust(900, b"\0"))
    samples = TWO.astype(form).tobytes()
    struct.pack_into("<H4xH", header, 370, 2, 100)
    struct.pack_into("<i", header, 864, stated)
    struct.pack_into("<i", header, 886, 1050 + len(samples))
    for n, label in enumerate((b"C3", b"C4")):
        header += struct.pack("<10s9xff32xf8xf", label, n, 1, 204.8, 1)
    return saved(folder / "a.cnt", bytes(header) + samples + struct.pack("<Bii", 2, 0, 0))


def egi(folder, bits=0, microvolts=0):
    header = struct.pack(
        ">i6hi5hih", 4, 2020, 1, 1, 0, 0, 0, 0, 100, 2, 1, bits, microvolts, 200, 1
    )
    frames = np.column_stack([TWO * (2 if bits else 1), np.arange(200) == 50])
    return saved(folder / "a.raw", header + b"left" + frames.astype(">f4").tobytes())


def enobio(folder):
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><EEGSettings><TotalNumberOfChannels>2"
        "</TotalNumberOfChannels><EEGSamplingRate>100</EEGSamplingRate><EEGMontage><a>C3</a>"
        "<b>C4</b></EEGMontage><NumberOfRecordsOfEEG>200</NumberOfRecordsOfEEG></EEGSettings>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    )
    content = header.encode().ljust(10240, b"\0")
    for n, steps in enumerate((TWO * 1e-6 * 6 * 8388607 / 2.4).round().astype(int).tolist()):
        values = b"".join(step.to_bytes(3, signed=True) for step in steps)
        content += bytes(6 * (n % 5 == 0)) + values + (7 * (n == 50)).to_bytes(4)
    return saved(folder / "a.nedf", content)


def brainvision(folder, suffix=".vhdr", named="a"):
    spare = np.zeros((200, int(suffix == ".ahdr")))  # a V-Amp stores one channel more
    saved(folder / "a.eeg", np.hstack([TWO, spare]).astype("<f4").tobytes())
    marks = suffix.replace("hdr", "mrk")
    saved(
        folder / f"a{marks}",
        "Brain Vision Data Exchange Marker File, Version 1.0\n"
        "[Marker Infos]\nMk1=Stimulus,S  1,51,1,0\n",
    )
    return saved(
        folder / f"a{suffix}",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={named}.eeg\nMarkerFile={named}{marks}\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=2\nSamplingInterval=10000\n[Binary Infos]\n"
        "BinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\nCh1=C3,,1,uV\nCh2=C4,,1,uV\n",
    )


def curry(folder, order="SAMP"):
    def listed(name, *rows):
        return f"\n{name} START\n{name} END\n{name} START_LIST\n{lines(rows)}{name} END_LIST\n"

    start = {"Year": 2020, "Month": 1, "Day": 1, "Hour": 0, "Min": 0, "Sec": 0, "Millisec": 0}
    saved(
        folder / "a.cdt.dpa",
        "NumSamples = 200\nNumChannels = 2\nNumTrials = 1\nSampleFreqHz = 100\n"
        f"SampleTimeUsec = 10000\nDataFormat = FLOAT\nDataSampOrder = {order}\n"
        "DataByteOrder = INTEL\nAmplifierInfo = Synamps\n"
        + "".join(f"Start{name} = {value}\n" for name, value in start.items())
        + "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 2\nDEVICE_PARAMETERS END\n"
        + listed("LABELS", ["C3"], ["C4"])
        + listed("SENSORS", ["60 0 80"], ["-60 0 80"])
        + listed("IMPEDANCE_VALUES", ["5 5"]),
    )
    return saved(folder / "a.cdt", TWO.astype("<f4").tobytes())


def ant(folder):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for label in ("C3", "C4"):
        pyeep.add_channel(channels, label, "CPz", "uV")
    file = pyeep.write_cnt(str(folder / "a.cnt"), 100, channels, 0)
    pyeep.add_samples(file, TWO.ravel().tolist(), 2)
    pyeep.close(file)
    return folder / "a.cnt"


def persyst(folder):
    saved(folder / "a.dat", TWO.astype("<i2").tobytes())
    return saved(
        folder / "a.lay",
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nCalibration=1\n"
        "WaveformCount=2\nDataType=0\n[ChannelMap]\nC3=1\nC4=2\n[Patient]\nSex=m\nHand=r\n"
        "BirthDate=01/01/90\nTestDate=01/01/2020\nTestTime=10:00:00\n[Comments]\n0.5,0,0,0,left\n",
    )


def nicolet(folder):
    saved(
        folder / "a.head",
        "start_ts=2020-01-01 10:00:00.000\nnum_samples=200\nsample_freq=100\nnum_channels=2\n"
        "conversion_factor=1\nelec_names=[C3,C4]\nrec_id=1\nadm_id=1\npat_id=1\n",
    )
    return saved(folder / "a.data", TWO.astype("<i2").tobytes())


def fieldtrip(folder):
    labels = np.array(["C3", "C4"], object)
    raw = {"label": labels, "trial": TWO.T, "time": np.arange(200) / 100, "fsample": 100.0}
    savemat(folder / "a.mat", {"any_name": raw})
    return folder / "a.mat"


def early_eeglab(folder):
    saved(folder / "a.dat", TWO.T.astype("<f4").tobytes())
    fields = {"nbchan": 2, "trials": 1, "pnts": 200, "srate": 100, "data": "a.dat"}
    savemat(folder / "a.set", {"EEG": fields}, appendmat=False)
    return folder / "a.set"


FILES = {
    "neuroscan": (neuroscan, []),
    "neuroscan 16 uncounted": (lambda folder: neuroscan(folder, stated=0), []),
    "neuroscan 32 uncounted": (lambda folder: neuroscan(folder, "<i4", 7), []),
    "egi": (egi, ["left"]),
    "egi in steps": (lambda folder: egi(folder, 12, 2048), ["left"]),
    "enobio": (enobio, ["7"]),
    "v-amp": (lambda folder: brainvision(folder, ".ahdr"), ["Stimulus/S  1"]),
    "renamed": (lambda folder: brainvision(folder, named="C:\\old"), ["Stimulus/S  1"]),
    "curry": (curry, []),
    "ant": (ant, []),
    "persyst": (persyst, ["left"]),
    "nicolet": (nicolet, []),
    "fieldtrip": (fieldtrip, []),
    "early eeglab": (early_eeglab, []),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_format_gives_microvolts_and_its_markers(tmp_path, kind, caplog):
    write, names = FILES[kind]
    recording = read_recording(write(tmp_path))
    assert (recording.samples, recording.info.rate, sum(recording.info.is_eeg)) == (200, 100, 2)
    assert set(recording.info.scales) == {1}
    np.testing.assert_allclose(recording.read(3, 198).data[:, :2], TWO[3:198], atol=0.03)
    assert markers(recording) == [(0.5, name) for name in names]
    assert ("Using a.eeg" in caplog.text) == (kind == "renamed")


def test_curry_by_channel_is_refused(tmp_path):
    with pytest.raises(InputError, match="multiplexed"):
        read_recording(curry(tmp_path, "CHAN"))


def test_eximia_spans_5_millivolts(tmp_path):
    path = saved(tmp_path / "a.nxe", np.full((10, 64), 32767, "<i2").tobytes())
    assert read_recording(path).read(0, 1).data[0, -1] == pytest.approx(2500, abs=0.1)


def test_an_mff_folder_is_a_recording(tmp_path, capsys):
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    values = np.tile(TWO, 17)[:, :33]
    samples, writer = BinWriter(sampling_rate=100), Writer(str(tmp_path / "a.mff"))
    samples.add_block(values.T.astype("f4"))
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    read = read_recording(tmp_path / "a.mff").read(0, 200).data
    np.testing.assert_allclose(read, values, atol=1e-3)
    assert main(["info", str(tmp_path / "a.mff"), "--json"]) == 0
    assert '"samples": 200' in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "package"), [("a.cnt", "antio"), ("a.cdt", "curryreader"), ("a.nedf", "defusedxml")]
)
def test_a_missing_package_is_named(tmp_path, monkeypatch, name, package):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=rf"{package}.*rtbci\[formats\]"):
        read_recording(saved(tmp_path / name, b"RIFF"))


def test_gdf_with_a_third_header(tmp_path):
    content = bytearray(gdf(2.2, b"uV", 4275))
    content[184], content[512:512] = 3, bytes(256)
    recording = read_recording(saved(tmp_path / "a.gdf", content))
    np.testing.assert_allclose(recording.read(0, 200).data[:, 0], TWO[:, 0], atol=1e-6)
    assert markers(recording) == [(0.5, "769")]


def test_a_pause_in_an_edf_file_is_a_gap(tmp_path):
    signal = edfio.EdfSignal(TWO[:, 0], 100, label="C3", physical_dimension="uV")
    cues = [edfio.EdfAnnotation(0.5, None, "rest"), edfio.EdfAnnotation(1.5, None, "left")]
    content = edfio.Edf([signal], annotations=cues).to_bytes().replace(b"EDF+C", b"EDF+D")
    content = content.replace(b"+1\x14", b"+8\x14").replace(b"+1.5\x14", b"+8.5\x14")
    recording = read_recording(saved(tmp_path / "a.edf", content))
    assert recording.read(99, 101).stamps.tolist() == [0.99, 8]
    assert markers(recording) == [(0.5, "rest"), (8.5, "left")]


def test_ov_in_any_parts_and_with_a_gap(tmp_path):
    recording = read_recording(saved(tmp_path / "a.ov", ov(starts=(0, 0.04, 3))))
    assert markers(recording) == [(0.0625, "769")]
    assert recording.read(7, 9).stamps.tolist() == [0.07, 3]
    for start, stop in zip(*np.triu_indices(13, 1), strict=True):
        assert np.array_equal(recording.read(start, stop).data, EEG[start:stop, :2])


def test_ov_that_is_cut_epoched_or_has_two_signals(tmp_path, caplog):
    assert read_recording(saved(tmp_path / "a.ov", ov()[:-150])).samples == 8
    assert "incomplete" in caplog.text
    with pytest.raises(InputError, match="overlap"):
        read_recording(saved(tmp_path / "a.ov", ov(starts=(0, 0.02, 0.04))))
    with pytest.raises(InputError, match="--stream"):
        read_recording(path := saved(tmp_path / "a.ov", ov(signals=2)))
    assert np.array_equal(
        read_recording(path, Hints(stream="2")).read(0, 12).data, EEG[:12, :2] + 1
    )


def test_a_public_ov_file(data):
    recording = read_recording(data / "grasp/S04_FILT_S1R0.ov")
    assert (recording.samples, recording.info.rate) == (15_648, 125)
    assert " ".join(recording.info.labels) == "Pz Cz T6 T4 F8 P4 C4 F4 Fz T5 T3 F7 P3 C3 F3"
    counts = Counter(marker.name for marker in recording.markers)
    assert (counts["770"], counts["772"]) == (5, 5)


@pytest.mark.parametrize("label", ["EEG:C3", "EEG.C3", "EEG\xa0C3-LE", "C3-Avg"])
def test_spellings_of_a_channel(label):
    assert find_channels(["C3"], ["EOG:C3", label], "a file") == [1]


def test_accents_saved_apart_are_joined_except_in_a_file_name():
    tree = parse_yaml("name: Bee\u0308\nimage: e\u0308.png", "rig").value
    assert (tree["name"].value, tree["image"].value) == ("Be\xeb", "e\u0308.png")
