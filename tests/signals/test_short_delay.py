import numpy as np
import pytest
from scipy.signal import periodogram

from benchmarks.envelope_delay import correlations, method_at
from rtbci.dsp.cfir import Cfir
from rtbci.errors import InputError
from rtbci.protocol.load import load_protocol
from rtbci.protocol.timeline import signal_delays
from tests.support import drive, eeg_info, noise, short_fields, short_protocol, write_yaml

MU = {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz"}
CFIR = MU | {"method": "cfir"}
GAUGE = {"kind": "gauge", "signal": "mu", "target": 1}


def power_of(c3, rate=250.0, **fields):
    protocol = short_protocol(
        update_rate="50 Hz", signals={"mu": CFIR | fields}, feedback__ball=GAUGE
    )
    return drive(protocol, c3[:, None], eeg_info(rate, ("C3",)))[0]["mu"]


def sine(hertz, seconds=4, rate=250.0):
    return np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


@pytest.mark.parametrize("delay", [0, 0.15, 0.5])
def test_sines_in_the_band_read_their_power_on_average(delay):
    cfir = Cfir((8, 12), 250, 500, delay)

    powers = [cfir(10 * sine(hertz, seconds=2)) for hertz in np.linspace(8.02, 11.98, 100)]
    assert np.mean(powers) == pytest.approx(50, rel=0.03)


def test_noise_reads_about_what_scipys_periodogram_reads():
    windows = np.random.default_rng(0).normal(0, 20, (2000, 500))
    hertz, density = periodogram(windows, 250, "hamming")
    expected = 4 * density[:, (hertz >= 8) & (hertz <= 12)].mean()

    assert np.mean(list(map(Cfir((8, 12), 250, 500, 0.15), windows))) == pytest.approx(
        expected, rel=0.15
    )


@pytest.mark.parametrize("rate", [160.0, 250.0, 1000.0])
def test_offset_and_drift_change_nothing_and_hum_little(rate):
    rhythm = 10 * sine(10, rate=rate)
    clean = power_of(rhythm, rate)[-50:]
    drift = 100 * np.arange(len(rhythm)) / rate  # µV a second

    np.testing.assert_allclose(power_of(rhythm + 80_000 + drift, rate)[-50:], clean, rtol=1e-6)
    for hum in (100 * sine(50, rate=rate), 100 * sine(60, rate=rate)):
        np.testing.assert_allclose(power_of(rhythm + hum, rate)[-50:], clean, rtol=0.01)


@pytest.mark.parametrize("delay", [0.15, 0.3, 0.6])
def test_a_burst_peaks_the_chosen_delay_later(delay):
    times = np.arange(1500) / 250
    burst = 100 * sine(10, 6) * np.exp(-(((times - 3) / 0.1) ** 2))
    power = power_of(burst + 5 * sine(40, 6), delay=f"{delay} s")  # silence is a dead electrode

    assert (np.nanargmax(power) + 1) / 50 - 3 == pytest.approx(delay, abs=0.025)


def test_at_150_ms_cfir_follows_the_zero_phase_envelope_of_real_eeg(data):
    methods = [method_at("cfir", 150), method_at("periodogram", 150)]
    found = []
    for file in sorted((data / "eegmmidb").glob("S*R04.edf"))[::3]:  # the benchmark has all
        lags, by_method = correlations(file, methods)
        found.append([np.interp(150, lags, r) for r in by_method])
    cfir, short_periodogram = np.transpose(found)

    assert cfir.min() >= 0.8
    assert cfir.mean() > short_periodogram.mean() + 0.05


def test_relative_power_is_the_change_since_rest_and_none_for_a_dead_electrode():
    protocol = short_protocol(
        signals={
            "power": MU | {"window": "500 ms"},
            "mu": {"kind": "relative", "signal": "power", "baseline": {"trim": "500 ms"}},
        },
        feedback__ball=GAUGE,
        trials__imagine__phases__0__duration="2 s",
        trials__imagine__phases__1__duration="4 s",
    )
    data = noise(6)
    data[:, 4] = sine(10, 6) * np.repeat([10, 5, 0], 500)
    change = drive(protocol, data)[0]["mu"]

    assert np.isnan(change[:16]).all()
    np.testing.assert_allclose(change[20:32], -0.75)
    assert np.isnan(change[36:]).all()


def test_delays_add_up_along_the_slowest_chain():
    protocol = short_protocol(signals__mu_left=CFIR | {"delay": "100 ms"})

    delays = signal_delays(protocol)
    assert (delays["mu_left"], delays["mu_right"], delays["eeg_lat"]) == (0.1, 0.25, 0.25)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("smr", "gauge: 150 ms (smr_change), plus up to 50 ms between ticks"),
        ("perronnet2017", "both: 4 s (fmri_lat) and 1 s (eeg_lat)"),
        ("lotte2017", "no feedback, then trains decoder"),
    ],
)
def test_check_prints_delays_and_training(cli, name, text):
    assert text in cli("check", name)[1]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (MU | {"delay": "100 ms"}, "delay: the periodogram always lags"),
        (CFIR | {"delay": "2 s"}, "delay: a delay of 2 s needs a window of 4 s"),
        (CFIR | {"window": "200 ms"}, "window: a delay of 0.15 s needs"),
        (CFIR | {"band": "10-10.1 Hz"}, "window: a band 0.1 Hz wide needs a window of 10 s"),
        (MU | {"method": "fir"}, "method: 'fir' does not fit"),
    ],
)
def test_impossible_delays_are_refused(tmp_path, fields, message):
    with pytest.raises(InputError, match=message):
        load_protocol(write_yaml(tmp_path / "p.yaml", short_fields(signals__mu_left=fields)))
