import numpy as np
import pytest

from rtbci.messages import Phase, Volume
from rtbci.signals.derivation import parse_derivation
from tests.support import drive, eeg_info, noise, short_protocol

BOLD = short_protocol(
    inputs__bold={"kind": "roi", "channels": ["right_m1", "left_m1"], "tr": "1 s"},
    signals={
        "lat": {
            "kind": "bold_laterality",
            "left": "left_m1",
            "right": "right_m1",
            "baseline": {"last": "2 volumes"},
            "smooth": "2 volumes",
        }
    },
    feedback__ball__y__signal="lat",
)
BLOCKS = [Phase("rest", 0, 4), Phase("right", 4, 4), Phase("rest", 8, 4), Phase("right", 12, 4)]
LEFT = [900, 900, 99, 101, 102, 104, 104, 104, 900, 900, 200, 200, 202, 202, 202, 202]


def volumes(numbers):
    return [Volume(0.0, "bold", number, (50.0, LEFT[number])) for number in numbers]


def sines(rate, left_amplitude):
    times = np.arange(round(4 * rate)) / rate
    # No input may be flat, so each pair shares a wave, which its derivation cancels.
    data = 10 * np.sin(2 * np.pi * np.outer(times, [23, 23, 29, 29, 33, 37]))
    data[:, 0] += np.where(times < 2, 20, left_amplitude) * np.sin(2 * np.pi * 10 * times)
    data[:, 2] += 20 * np.sin(2 * np.pi * 10 * times)
    return data


@pytest.mark.parametrize("rate", [160.0, 500.0, 2048.0, 5000.0])
def test_halving_the_left_rhythm_gives_three_fifths_at_any_rate(rate):
    phases = [Phase("rest", 0, 2), Phase("right", 2, 2)]
    # Wide enough for the whole peak, wherever the rate puts the bins.
    wide = short_protocol(signals__mu_left__band="5-15 Hz", signals__mu_right__band="5-15 Hz")
    columns, _ = drive(wide, sines(rate, 10) - 5400, eeg_info(rate), phases=phases)
    assert np.isnan(columns["eeg_lat"][:16]).all()
    assert columns["mu_right"][-1] == pytest.approx(20**2 / 2, rel=0.01)
    assert columns["eeg_lat"][-1] == pytest.approx((4 - 1) / (4 + 1), abs=0.005)


def test_a_dead_electrode_pair_is_no_desynchronisation():
    phases = [Phase("rest", 0, 2), Phase("right", 2, 2)]
    data = sines(500, 20)
    data[1000:, :2] = 0
    columns, _ = drive(short_protocol(), data + 800, eeg_info(500.0), phases=phases)
    assert np.isfinite(columns["mu_left"][15])
    assert np.isnan(columns["eeg_lat"][-5:]).all()


def test_decimation_folds_nothing_into_the_band():
    times = np.arange(10_000) / 5000
    data = 5 * np.sin(2 * np.pi * np.outer(times, [26, 28, 30, 32, 34, 36]))  # so that none is flat
    data[:, 0] += 100 * np.sin(2 * np.pi * 190 * times)  # would alias to 10 Hz
    columns, _ = drive(short_protocol(), data, eeg_info(5000.0))
    assert columns["mu_left"][-1] < 0.01


def test_bold_is_compared_with_the_end_of_the_last_rest():
    columns, _ = drive(BOLD, noise(16), phases=BLOCKS, before=volumes(range(16)))
    at = dict(zip(np.arange(1, 129) / 8, columns["lat"], strict=True))
    assert np.isnan(at[4.0])
    assert at[6.0] == pytest.approx(103 / 100 - 1)
    assert at[16.0] == pytest.approx(202 / 200 - 1)


def test_volumes_count_by_their_number_in_whatever_order_they_come():
    in_order, _ = drive(BOLD, noise(16), phases=BLOCKS, before=volumes(range(16)))
    shuffled = volumes(np.random.default_rng(0).permutation(16).tolist())
    repeated = [Volume(0.0, "bold", 5, (1.0, 1.0))]
    columns, _ = drive(BOLD, noise(16), phases=BLOCKS, before=shuffled + repeated)
    np.testing.assert_array_equal(columns["lat"], in_order["lat"])


def test_bold_has_no_value_once_the_volumes_stop():
    columns, _ = drive(BOLD, noise(16), phases=BLOCKS, before=volumes(range(6)))
    assert np.isfinite(columns["lat"][6 * 8])
    assert np.isnan(columns["lat"][9 * 8 :]).all()


@pytest.mark.parametrize(
    ("text", "channels", "weights"),
    [
        ("C3", ("C3",), (1,)),
        ("FC1-CP1", ("FC1", "CP1"), (1, -1)),
        ("EEG C3-REF − 0.5 * FC3 -.5*CP3", ("EEG C3-REF", "FC3", "CP3"), (1, -0.5, -0.5)),
        ("C3 - 2.5e-01 * FC3 + 1E+1*CP3", ("C3", "FC3", "CP3"), (1, -0.25, 10)),
        ("C3 + -0.25 × FC3 - 1/4 * CP3", ("C3", "FC3", "CP3"), (1, -0.25, -0.25)),
        ("C3 * 2. - FC3 / 4 - (1/8) * CP3", ("C3", "FC3", "CP3"), (2, -0.25, -0.125)),
        ("E1-2*E3", ("E1", "E3"), (1, -2)),
    ],
)
def test_derivations(text, channels, weights):
    assert parse_derivation(text)[1:] == (channels, weights)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "C3 -",
        "C3 - c3",
        "(C3 + C4) / 2",
        "C3 * C4",
        ["C3"],
        "C3 / 0",
        "1e999 * C3",
        "C3/4/2",
        "C3 - 0,5 * C4",
    ],
)
def test_what_is_no_derivation_is_refused(text):
    with pytest.raises(ValueError, match=r"Write it like|twice|decimal comma"):
        parse_derivation(text)
