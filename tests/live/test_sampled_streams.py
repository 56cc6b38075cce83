"""A live EMG stream: on the virtual clock in a run, and over LSL before one."""

from contextlib import ExitStack

import numpy as np
import pytest
import pyxdf

import rtbci
from rtbci.errors import RtbciError
from rtbci.live.inputs import open_inputs
from rtbci.live.sampled import SampledStream
from rtbci.messages import Samples, StreamSamples
from rtbci.preflight.findings import enforce
from rtbci.protocol.sampled import attach, in_stream
from rtbci.rig import Rig
from rtbci.sources.base import EegSource
from rtbci.sources.eeg.amplifier import Amplifier
from rtbci.sources.eeg.lsl.inlet import LslSettings
from tests.live.virtual_run import START, record
from tests.support import LABELS, Sender, eeg_info, noise, short_protocol

RATE, BEHIND = 1000, 300.0  # the sender's clock
EMG = np.random.default_rng(0).normal(0, 5, (20 * RATE, 1)).astype(np.float32)
PROTOCOL = short_protocol(
    inputs__emg={"kind": "emg", "channels": ["arm"]},
    signals__muscle={"kind": "rms", "input": "emg", "derivation": "arm", "band": "20-200 Hz"},
    outputs={"device": {"when": "mu_left > 0", "veto": "muscle > 20 uV", "phases": "long"}},
    trials__imagine={"phases": [{"name": "long", "duration": "7 s"}]},
    signals__eeg_lat={"kind": "rms", "derivation": "C3"},
    signals__skill={"kind": "rms", "derivation": "C4"},
    runs=[{"name": "only", "trial": "imagine"}],
)


class Muscle(EegSource):
    """Sends what is due on the EEG's virtual clock, except for two seconds of the run."""

    info = eeg_info(RATE, ("arm",), "float32")

    def __init__(self, eeg):
        self._eeg, self._begins, self._count, self.sent = eeg, eeg.time, 0, []

    def measured_offset(self):
        return BEHIND

    def pull(self, wanted, timeout):
        if timeout:  # only while it is listened to, before the run
            self._eeg.pull(1, timeout)
        numbers = np.arange(self._count, int((self._eeg.time - self._begins) * RATE))
        self._count += len(numbers)
        times = self._begins + numbers / RATE
        is_sent = (times < START + 2) | (times > START + 4)
        self.sent += [] if timeout else numbers[is_sent].tolist()
        return [Samples(times[is_sent] - BEHIND, EMG[numbers[is_sent]])]


def test_a_silent_stream_keeps_the_device_off_and_all_of_it_is_recorded(tmp_path, monkeypatch):
    sources = []

    def open_streams(eeg, amplifier):
        sources.append(Muscle(eeg))
        own = Amplifier(sources[0], LslSettings(source="lsl"), 0.1, is_clock=False)
        other = in_stream("emg", PROTOCOL.sampled_inputs["emg"], own.info)
        amplifier.describe_with(lambda info: attach(info, other))
        return [SampledStream("emg", own)]

    idle = [(-9, lambda seen: [seen.recorder.record() for _ in range(5)])]
    seen = record(tmp_path, monkeypatch, protocol=PROTOCOL, open_streams=open_streams, events=idle)

    read = seen.run.read_input("emg")
    (gap,) = np.flatnonzero(np.diff(read.times) > 0.01)
    first, second = seen.run.outputs
    assert first["ended_by"] == "no_value"
    assert 0.25 < first["onset"] + first["duration"] - read.times[gap] < 0.5
    assert 0.5 < second["onset"] - read.times[gap + 1] < 0.7
    assert np.isfinite(seen.run.signals["mu_left"][4:]).all()
    assert [note.text[:23] for note in seen.notes] == [
        "Input 'emg' has stopped",
        "Input 'emg' is back.",
    ]
    verdict = rtbci.verify(tmp_path)
    assert (verdict.passed, verdict.largest_difference) == (True, 0.0)
    between = [each.data for each in seen.between if isinstance(each, StreamSamples)]
    assert between
    np.testing.assert_array_equal(np.vstack([*between, read.values]), EMG[sources[0].sent])
    streams = {
        each["info"]["name"][0]: each["time_stamps"]
        for each in pyxdf.load_xdf(tmp_path / "run.xdf", dejitter_timestamps=False)[0]
    }
    np.testing.assert_allclose(streams["emg"] - streams["eeg"][0], read.times, atol=1e-6)


def findings_of(eeg, emg=None):
    inputs = {"eeg": eeg.source} | ({"emg": emg.source} if emg else {})
    rig = Rig.model_validate({"format": 1, "name": "lab", "inputs": inputs})
    with ExitStack() as cleanup:
        for sender in filter(None, (eeg, emg)):
            cleanup.enter_context(sender)
        return open_inputs(PROTOCOL, rig, cleanup, 0.5).findings


def test_the_preflight_finds_a_dead_stream():
    findings = findings_of(Sender(noise(4)), Sender(EMG * 0, RATE, ["arm"]))
    with pytest.raises(RtbciError, match="input 'emg' has no signal on arm"):
        enforce([each for each in findings if each.check == "emg"])


def test_the_preflight_takes_columns_out_of_the_eeg_and_warns_of_a_cut_band():
    findings = findings_of(Sender(np.hstack([noise(4), EMG[:1000]]), labels=(*LABELS, "arm")))
    assert "7 channels, 6 of them EEG" in [each.text for each in findings]
    (warning,) = enforce([each for each in findings if each.check == "emg"])
    assert "cut to 20-125 Hz" in warning
