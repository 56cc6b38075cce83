"""`rms` against SciPy, on inputs beside the EEG, and when those inputs fail."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, periodogram, sosfilt, sosfilt_zi

from rtbci.core.engine import Engine
from rtbci.errors import InputError
from rtbci.messages import Samples, Start, StreamOffset, StreamSamples, Tick
from rtbci.protocol.load import load_protocol
from rtbci.protocol.plan import make_plan
from rtbci.protocol.sampled import attach, in_stream
from tests.support import LABELS, drive, eeg_info, noise, short_fields, short_protocol

EMG = {"kind": "emg", "channels": ["arm", "leg"]}
MUSCLE = {"kind": "rms", "input": "emg", "derivation": "arm", "band": "20-200 Hz"}
WITH_EMG = {"inputs__emg": EMG, "signals__muscle": MUSCLE}
PROTOCOL = short_protocol(**WITH_EMG, signals__other=MUSCLE | {"derivation": "leg"})
RATE, SECONDS = 1000, 6
STAMPS = np.arange(SECONDS * RATE) / RATE
TICKS = (np.ceil(np.arange(1, 8 * SECONDS + 1) * 250 / 8) - 1) / 250


def emg(rate=RATE, seconds=SECONDS):
    return np.random.default_rng(1).normal(500, 10, (seconds * rate, 2))


def by_scipy(samples, design, ends, length):
    filtered, _ = sosfilt(design, samples, zi=sosfilt_zi(design) * samples[0])
    windows = (filtered[end - length : end] if end >= length else [np.nan] for end in ends)
    return np.array([np.sqrt(np.mean(np.square(each))) for each in windows])


def with_stream(data, stamps=STAMPS, cuts=(), offset=0.0, protocol=PROTOCOL):
    """Step an engine, with each chunk of EMG arriving before the first tick that it is for."""
    stream = eeg_info(RATE, ("arm", "leg"))
    info = attach(eeg_info(), in_stream("emg", protocol.sampled_inputs["emg"], stream))
    engine = Engine(protocol, make_plan(protocol, "1", 0)[0], info)
    pieces = zip(np.split(stamps, cuts), np.split(data, cuts), strict=True)
    chunks = [(s[0] + offset, StreamSamples("emg", s, d)) for s, d in pieces if len(s)]
    eeg = zip(np.arange(SECONDS * 250).reshape(-1, 5) / 250, np.split(noise(6), 300), strict=True)
    chunks += [(s[-1] + 1e-5, Samples(s, d)) for s, d in eeg]
    arrivals = (message for _, message in sorted(chunks, key=lambda each: each[0]))
    messages = (Start(0.0), StreamOffset("emg", 0.0, offset), *arrivals)
    ticks = [each.values for m in messages for each in engine.step(m) if isinstance(each, Tick)]
    columns = dict(zip(protocol.columns(), np.array(ticks).T, strict=True))
    return columns, [note for note in engine.take_notes(0.0) if "'emg'" in note.text]


def test_a_stream_gives_scipys_values_from_no_sample_later_than_the_tick():
    columns, notes = with_stream(emg(), STAMPS + 70, offset=-70.0)
    design = butter(5, (20, 200), "bandpass", fs=RATE, output="sos")
    expected = by_scipy(emg()[:, 0], design, np.round(TICKS * RATE).astype(int) + 1, 250)
    np.testing.assert_allclose(columns["muscle"], expected, rtol=1e-8)
    assert np.isfinite(expected[2:]).all()
    assert not notes


@settings(max_examples=10, deadline=None)
@given(st.lists(st.integers(0, len(STAMPS)), max_size=60).map(sorted))
def test_chunking_changes_no_bit(cuts):
    data, stamps = emg(), STAMPS.copy()
    data[1000:1003], data[2000:2600, 0], stamps[4000:] = np.nan, 7.0, stamps[4000:] + 0.15
    whole, cut = with_stream(data, stamps)[0], with_stream(data, stamps, cuts)[0]
    np.testing.assert_array_equal(cut["muscle"], whole["muscle"])
    assert 10 < np.isfinite(whole["muscle"]).sum() < 40


@pytest.mark.parametrize("rate", [160, 250, 2000])
def test_columns_keep_their_rate_and_stay_out_of_the_eeg(rate):
    eeg, muscle = noise(SECONDS, rate), emg(rate) * 100
    shared = {"inputs__eeg__reference": "average", "artefacts": {"amplitude": "200 uV"}}
    shared["signals__c3"] = {"kind": "rms", "derivation": "C3", "band": "8-30 Hz"}
    info = eeg_info(rate, (*LABELS, "arm", "leg"))
    columns, _ = drive(short_protocol(**shared, **WITH_EMG), np.hstack([eeg, muscle]), info)
    alone, _ = drive(short_protocol(**shared), eeg, eeg_info(rate))

    band = ((20, 200), "bandpass") if rate > 400 else (20, "highpass")
    ends = np.ceil(np.arange(1, 8 * SECONDS + 1) * rate / 8).astype(int)
    design = butter(5, *band, fs=rate, output="sos")
    expected = by_scipy(muscle[:, 0], design, ends, round(rate / 4))
    np.testing.assert_allclose(columns["muscle"], expected, rtol=1e-8)
    assert np.isfinite(alone["c3"][4:]).all()
    np.testing.assert_allclose(columns["c3"], alone["c3"], rtol=1e-9)


def test_on_the_eeg_it_gives_scipys_values():
    signal = {"kind": "rms", "derivation": "C3 - C4", "band": "8-30 Hz", "window": "1 s"}
    columns, _ = drive(short_protocol(signals__size=signal), eeg := noise(SECONDS))
    design = butter(5, (8, 30), "bandpass", fs=250, output="sos")
    expected = by_scipy(eeg[:, 4] - eeg[:, 5], design, np.round(TICKS * 250).astype(int) + 1, 250)
    np.testing.assert_allclose(columns["size"], expected, rtol=1e-8)


def test_band_power_reads_such_an_input_up_to_half_its_rate():
    power = MUSCLE | {"kind": "band_power", "band": "300-900 Hz", "window": "1 s"}
    columns, _ = with_stream(emg(), protocol=short_protocol(**WITH_EMG, signals__power=power))
    end = round(TICKS[-1] * RATE) + 1
    hertz, density = periodogram(emg()[end - RATE : end, 0], RATE, "hamming")
    assert columns["power"][-1] == pytest.approx(density[hertz >= 300].sum(), rel=0.01)


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("silent", "has stopped"),
        (np.nan, "no numbers on arm"),
        (np.inf, "no numbers on arm"),
        (500.0, "no signal on arm"),
        (np.random.default_rng(0).normal(500, 0.005, 2000), "no signal on arm"),
        (187_500.0, "a railed signal on arm"),
        (np.clip(np.sin(np.arange(2000) / 3) * 9000, -5000, 5000), "a railed signal on arm"),
    ],
)
def test_a_faulty_input_has_no_value_within_half_a_second_and_comes_back(fault, told):
    data, is_faulty = emg(), (STAMPS >= 1.5) & (STAMPS < 3.5)
    if is_silent := isinstance(fault, str):
        columns, notes = with_stream(data[~is_faulty], STAMPS[~is_faulty])
    else:
        data[is_faulty, 0] = fault
        columns, notes = with_stream(data)
    has_value = np.isfinite(columns["muscle"])
    assert not has_value[(TICKS > 1.5 + 0.375) & (TICKS < 3.75)].any()
    assert has_value[((TICKS > 0.3) & (TICKS < 1.5)) | (TICKS > 4.2)].all()
    assert np.isfinite(columns["other"][2:]).all() != is_silent
    assert np.isfinite(columns["mu_left"][4:]).all()
    assert [note.level for note in notes] == ["warning", "news"]
    assert told in notes[0].text


def test_a_dead_channel_does_not_hide_a_later_fault_from_the_operator():
    data, is_sent = emg() * [1, 0], (STAMPS < 2) | (STAMPS > 3)
    _, notes = with_stream(data[is_sent], STAMPS[is_sent])
    assert [note.text.partition(".")[0] for note in notes] == [
        "Input 'emg' has no signal on leg",
        "Input 'emg' has stopped, or is late",
        "Input 'emg' is back, except for leg",
    ]


def test_a_switch_may_be_flat_and_is_not_in_microvolts():
    switch = {"kind": "misc", "channels": ["arm"], "may_be_flat": True}
    level = {"kind": "rms", "input": "emg", "derivation": "arm"}
    protocol = short_protocol(inputs__emg=switch, signals__level=level)
    columns, notes = with_stream(np.full((len(STAMPS), 2), 3.0), protocol=protocol)
    assert columns["level"][2:].tolist() == [3.0] * 46
    assert not notes
    assert protocol.described_columns()["level"].unit == "a.u."


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"derivation": "hand"}, "input 'emg' has no channel 'hand'"),
        ({"derivation": {"region": "left_m1"}}, "only the EEG has regions"),
        ({"input": "egm"}, "Choose from: eeg, emg"),
        ({"band": "120-400 Hz"}, "holds nothing above 125 Hz"),
        ({"input": None, "band": "20-40 Hz"}, "'arm' belongs to input 'emg'"),
    ],
)
def test_a_signal_that_does_not_fit_its_input_is_refused(change, message):
    fields = short_fields(inputs__emg=EMG, signals__muscle=MUSCLE | change)
    with pytest.raises(InputError, match=message):
        drive(load_protocol(fields), noise(1, channels=8), eeg_info(250, (*LABELS, "arm", "leg")))
