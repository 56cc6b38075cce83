"""What a parameter's `measure` finds, and what it refuses to find."""

import mne
import numpy as np
import pytest
from scipy.signal import lfilter, welch

import rtbci
from rtbci.core.engine import columns_needed
from rtbci.errors import InputError
from rtbci.protocol.plan import make_plan
from tests.support import drive, eeg_info, save_fif

RATE, BACK = 160.0, ("P3", "Pz", "P4", "Oz")
PEAK = {"kind": "peak_frequency", "channels": list(BACK), "within": "7-13 Hz"}


def background(seconds, seed, slope=1.0):
    rng, count = np.random.default_rng(seed), round(seconds * RATE)
    gain = np.maximum(np.fft.rfftfreq(count, 1 / RATE), 0.5)[:, None] ** (-slope / 2)
    return 30 * np.fft.irfft(np.fft.rfft(rng.normal(size=(count, 4)), axis=0) * gain, count, axis=0)


def rhythm(seconds, hertz, seed=9, size=8.0):
    """A resonance half a hertz wide, which waxes and wanes as alpha does."""
    pole = np.exp((-np.pi * 0.5 + 2j * np.pi * hertz) / RATE)
    drawn = np.random.default_rng(seed).normal(size=round(seconds * RATE))
    wave = lfilter([1], np.poly([pole, pole.conjugate()]).real, drawn)
    return size * wave[:, None] / wave.std() * [0.7, 1, 0.8, 0.9]


def measuring(measure, seconds, default="10 Hz", runs=("eyes",)):
    return rtbci.load_protocol(
        {
            "format": 1,
            "name": "measuring",
            "update_rate": "4 Hz",
            "parameters": {
                "x": {"default": default, "measure": {"run": "eyes", "phase": "closed", **measure}}
            },
            "inputs": {"eeg": {"kind": "eeg"}},
            "signals": {"power": {"kind": "band_power", "derivation": "Pz", "band": "8-12 Hz"}},
            "trials": {"sit": {"phases": [{"name": "closed", "duration": f"{seconds} s"}]}},
            "runs": [{"name": name, "trial": "sit"} for name in runs],
        }
    )


def peak_of(eeg):
    """Return the peak, or else the warning."""
    _, result = drive(measuring(PEAK, len(eeg) / RATE), eeg, eeg_info(RATE, BACK))
    given, warnings = result.decisions.given, result.decisions.warnings
    return float(given["x"].split()[0]) if given else warnings[0]


@pytest.mark.parametrize("hertz", [7.9, 9.35, 12.2])
def test_a_peak_is_found_between_the_bins_despite_gaps_and_a_jolt(hertz):
    eeg = background(40, 0) + rhythm(40, hertz)
    eeg[2000:2300] = np.nan
    eeg[4000:4030] += 3000 * np.hanning(30)[:, None] * [1, 0.5, -0.4, 0.8]
    assert peak_of(eeg) == pytest.approx(hertz, abs=0.2)


@pytest.mark.parametrize("slope", [0, 1, 2])
def test_noise_has_no_peak(slope):
    assert "no peak within 7–13 Hz stands out" in peak_of(background(30, slope, slope))


@pytest.mark.parametrize("hertz", [6.6, 13.3])
def test_a_rhythm_just_outside_the_band_is_no_peak(hertz):
    assert "highest at the edge" in peak_of(background(30, 1) + rhythm(30, hertz, size=20))


def test_a_dead_electrode_gives_no_peak():
    eeg = background(30, 1) + rhythm(30, 10)
    eeg[:, 1] = 0
    assert "gave 0 s of usable EEG" in peak_of(eeg)


@pytest.mark.parametrize("name", ["S002R04", "S007R04"])
def test_a_real_peak_is_that_of_scipys_spectrum(name, data):
    raw = mne.io.read_raw_edf(data / "eegmmidb" / f"{name}.edf", verbose="error")
    eeg = 1e6 * raw.get_data([label.ljust(4, ".") for label in BACK], stop=9600).T
    frequencies, power = welch(eeg, RATE, nperseg=320, nfft=3200, axis=0)
    band = (frequencies >= 7) & (frequencies <= 13)
    assert peak_of(eeg) == pytest.approx(frequencies[band][power[band].mean(1).argmax()], abs=0.15)


def test_a_wrong_channel_of_a_later_run_is_refused_before_the_first():
    protocol = measuring(PEAK | {"channels": ["Pz", "O9"]}, 20, runs=("first", "eyes"))
    with pytest.raises(InputError, match="O9"):
        columns_needed(protocol, make_plan(protocol, "1", 0), eeg_info(RATE, BACK), {})


def test_a_percentile_is_numpys_over_the_valid_ticks():
    measure = {"kind": "percentile", "signal": "power", "percentile": "70 %"}
    protocol, eeg = measuring(measure, 20, "5 uV^2"), background(20, 2)
    eeg[1000:1200] = np.nan
    columns, result = drive(protocol, eeg, eeg_info(RATE, BACK))
    number, unit = result.decisions.given["x"].split()
    assert (float(number), unit) == (pytest.approx(np.nanpercentile(columns["power"], 70)), "µV²")

    eeg[700:] = np.nan
    _, result = drive(protocol, eeg, eeg_info(RATE, BACK))
    assert "power had a value for 2.5 s, and 5.0 s are needed" in result.decisions.warnings[0]
    with pytest.raises(InputError, match=r"x\.default: power is in µV²"):
        measuring(measure, 20, "5 uV")


def test_individual_alpha_trains_the_band_above_the_persons_peak(tmp_path):
    eeg = [
        background(92, 3) + rhythm(92, 8.6),
        background(60, 4) + rhythm(60, 8.6, size=4),
        background(20, 5) + rhythm(20, 9.6, size=16),
    ]
    files = [save_fif(tmp_path / f"{n}_raw.fif", x, RATE, BACK) for n, x in enumerate(eeg)]
    eyes, baseline, training = rtbci.replay("individual_alpha", files, tmp_path / "out")
    assert eyes.summary["parameters"]["peak"] == 10
    assert training.summary["parameters"]["peak"] == pytest.approx(8.6, abs=0.2)
    rest, alpha = np.log(baseline.signals["alpha"]), np.log(training.signals["alpha"])
    expected = (alpha - np.nanmean(rest)) / np.nanstd(rest, ddof=1)
    np.testing.assert_allclose(training.signals["alpha_z"], expected, atol=1e-5)
    assert np.nanmean(expected) > 1
