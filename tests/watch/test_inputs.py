"""Each kind of faulty input, from the engine's side."""

import numpy as np
import pytest
from msgspec.structs import replace

import rtbci
from rtbci.computation import Computation
from rtbci.core.engine import Engine
from rtbci.messages import MarkedBad
from rtbci.protocol.plan import make_plan
from rtbci.results.blocks import block_means
from rtbci.results.runs import judged_run
from tests.support import LABELS, MOTOR, drive, eeg_info, noise, save_fif, short_protocol

RATE = 250
LAPLACIAN = "C3 - 0.25 * FC3 - 0.25 * CP3 - 0.25 * C1 - 0.25 * C5"


def hiss(*shape):
    return np.random.default_rng(1).normal(0, 0.3, shape)


def flat(part):
    part[:, 0] = part[0, 0]


def railed(part):
    part[:, 0] = 187_500


def clipping(part):
    part[:, 0] = np.clip(60 * (part[:, 0] - part[:, 0].mean()), -400, 400)


def dead_with_drift_and_mains(part):
    times = np.arange(len(part)) / RATE
    part[:, 0] = part[0, 0] + hiss(len(part)) + 30 * times + 8 * np.sin(2 * np.pi * 50 * times)


def bridged(part):
    part[:, 1] = part[:, 0] + 40 + hiss(len(part))


def all_noise(part):
    part[:] = hiss(*part.shape)


def all_alike(part):
    part[:] = part[:, :1] + hiss(*part.shape)


def all_zero(part):
    part[:] = 0


def no_numbers(part):
    part[:, 0] = np.nan


def wild(part):
    part[:, 0] += 1e5 * hiss(len(part))


FAULTS = {
    flat: "flat",
    railed: "railed",
    clipping: "railed",
    dead_with_drift_and_mains: "dead",
    bridged: "bridged",
    all_noise: "dead",
    all_alike: "shorted",
    all_zero: "flat",
    no_numbers: "missing",
    wild: "impossible",
}


def with_fault(fault, start, stop, seconds=9, channels=6):
    data = noise(seconds, channels=channels)
    fault(data[round(start * RATE) : round(stop * RATE)])
    return data


def faults_of(result):
    return result.signals["rejected"]["faults"]


def power(derivation, **changes):
    signal = {"kind": "band_power", "band": "8-12 Hz", "window": "500 ms"}
    return short_protocol(signals__mu_left=signal | {"derivation": derivation}, **changes)


@pytest.mark.parametrize("update_rate", [2, 8, 25])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_neutral_within_a_second_named_and_clears(fault, update_rate):
    protocol = power("FC1 - CP1", update_rate=f"{update_rate} Hz")
    columns, result = drive(protocol, with_fault(fault, 3.02, 6))
    times = np.arange(1, len(columns["mu_left"]) + 1) / update_rate

    assert np.isfinite(columns["mu_left"][(times > 1) & (times <= 3)]).all()
    assert np.isnan(columns["mu_left"][(times >= 4) & (times <= 6)]).all()
    assert np.isfinite(columns["mu_left"][times >= 8]).all()
    assert result.signals["rejected"]["by_cause"][FAULTS[fault]] > 0.2
    entry = next(each for each in faults_of(result) if each["cause"] == FAULTS[fault])
    assert "FC1" in entry["channels"]
    assert entry["onset"] == pytest.approx(3, abs=0.55)


@pytest.mark.parametrize(("rate", "mains"), [(250, 49.9), (500, 50.05), (512, 60.1)])
def test_an_open_lead_is_dead_under_strong_and_distorted_mains(rate, mains):
    data = np.random.default_rng(0).normal(0, 15, (6 * rate, 6))
    angles = 2 * np.pi * mains * np.arange(3 * rate) / rate
    third = 60 * np.sin(3 * angles) * (3 * mains < rate / 2)
    data[3 * rate :, 0] = hiss(3 * rate) + 300 * np.sin(angles) + 20 * np.sin(2 * angles) + third
    columns, result = drive(power("FC1 - CP1"), data, replace(eeg_info(), rate=rate))
    assert np.isfinite(columns["mu_left"][8:24]).all()
    assert np.isnan(columns["mu_left"][32:]).all()
    assert ("dead", ["FC1"]) in [(f["cause"], f["channels"]) for f in faults_of(result)]


@pytest.mark.parametrize("size", [0.2, 1, 12])
def test_wild_values_at_the_start_do_not_pass_for_the_unit(size):
    data = size * noise(6)
    data[:RATE] += 3e6 * hiss(RATE, 6)
    assert np.isfinite(drive(short_protocol(), data)[0]["mu_left"][32:]).all()


@pytest.mark.parametrize("fault", [flat, bridged, all_alike, wild])
def test_chunking_changes_nothing(fault):
    data = with_fault(fault, 3, 6)
    whole, result = drive(short_protocol(), data)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(data), 400))
    pieces, again = drive(short_protocol(), data, cuts=cuts)
    np.testing.assert_equal(pieces, whole)
    assert faults_of(again) == faults_of(result)


@pytest.mark.parametrize("start", [3.0, 3.7])  # found before the rest ends, and after
@pytest.mark.parametrize("fault", [flat, bridged, all_noise])
def test_what_entered_a_baseline_before_the_fault_was_found_is_taken_out(fault, start):
    protocol = short_protocol(
        trials__imagine__phases__0__duration="4 s", trials__imagine__phases__1__duration="5 s"
    )
    clean, _ = drive(protocol, noise(9))
    columns, result = drive(protocol, with_fault(fault, start, 5))

    last = int(faults_of(result)[0]["onset"] * 8)
    assert start - 0.4 <= last / 8 <= start
    left = np.nanmean(clean["mu_left"][:last]) / clean["mu_left"][-1]
    right = np.nanmean(clean["mu_right"][:last]) / clean["mu_right"][-1]
    assert columns["eeg_lat"][-1] == pytest.approx((left - right) / (left + right))
    mean = result.signals["mu_left"]["mean"]["rest"]
    assert mean == pytest.approx(np.nanmean(clean["mu_left"][:last]))


@pytest.mark.parametrize("fault", [flat, bridged, all_noise])
def test_an_epoch_that_ends_before_the_fault_is_found_is_left_out(fault):
    def lost(data):
        left_out = drive(short_protocol(), data)[1].signals["skill"]["left_out"]
        return left_out["left"] + left_out["right"]

    # The last trial's epoch lasts from 8.25 to 8.75 s.
    assert lost(with_fault(fault, 8.6, 12, seconds=12)) == lost(noise(12)) + 1


@pytest.mark.parametrize("size", [1e7, -5e3, np.inf])
def test_one_impossible_sample_stays_out_of_the_baseline(size):
    data = noise(9) + 300_000  # a DC amplifier's offset
    clean, untouched = drive(short_protocol(), data)
    data[round(3.6 * RATE), 0] += size
    columns, result = drive(short_protocol(), data)

    assert faults_of(untouched) == []
    assert [(f["cause"], f["channels"]) for f in faults_of(result)] == [("impossible", ["FC1"])]
    assert np.nanmax(columns["mu_left"]) <= np.nanmax(clean["mu_left"])
    assert np.nanmax(np.abs(columns["eeg_lat"])) <= np.nanmax(np.abs(clean["eeg_lat"]))


@pytest.mark.parametrize(
    ("factor", "has_unit"), [(1e-6, True), (1e-3, True), (1e3, True), (1e6, True), (0.03, False)]
)
def test_a_wrong_unit_is_no_fault_and_hides_none(factor, has_unit):
    info = replace(eeg_info(), has_unit=has_unit)
    assert faults_of(drive(short_protocol(), factor * noise(9), info)[1]) == []
    for fault in (bridged, wild):
        result = drive(short_protocol(), factor * with_fault(fault, 3, 6), info)[1]
        assert faults_of(result)[0]["cause"] == FAULTS[fault]


@pytest.mark.parametrize("fault", [railed, wild, dead_with_drift_and_mains])
def test_a_channel_that_no_signal_reads_is_named_and_costs_nothing(fault):
    protocol, info = (
        short_protocol(signals__skill__channels=list(LABELS)),
        eeg_info(labels=("Oz", *LABELS)),
    )
    clean, _ = drive(protocol, noise(9, channels=7), info)
    columns, result = drive(protocol, with_fault(fault, 3, 6, channels=7), info)
    np.testing.assert_equal(columns, clean)
    assert result.signals["rejected"]["share"] == 0
    assert {(*f["channels"], f["stops_signals"]) for f in faults_of(result)} == {("Oz", False)}


def test_a_fault_reaches_a_signal_through_the_reference():
    protocol = power("C3", inputs__eeg__reference="average")
    assert np.isnan(drive(protocol, with_fault(flat, 3, 6))[0]["mu_left"][32:48]).all()


def test_a_bridge_among_many_channels_stops_them_only_if_it_is_new():
    protocol, info = short_protocol(), eeg_info(labels=tuple(MOTOR))
    old = drive(protocol, with_fault(bridged, 0, 9, channels=18), info)[1]
    new = drive(protocol, with_fault(bridged, 3, 9, channels=18), info)[1]
    assert [f["stops_signals"] for f in faults_of(old) + faults_of(new)] == [False, True]
    assert np.isnan(drive(protocol, with_fault(bridged, 0, 9))[0]["mu_left"][8:]).all()


def test_a_channel_marked_bad_is_replaced_unless_that_cancels_the_signal():
    info, data = eeg_info(labels=tuple(MOTOR)), noise(9, channels=18)
    data[:, (c3 := MOTOR.index("C3"))] = 187_500
    columns, result = drive(power("C3"), data, info, before=[MarkedBad((c3,))])
    assert np.isfinite(columns["mu_left"][8:]).all()
    assert faults_of(result) == []

    columns, result = drive(power(LAPLACIAN), data, info, before=[MarkedBad((c3,))])
    assert np.isnan(columns["mu_left"]).all()
    assert [f["cause"] for f in faults_of(result)] == ["replaced"]

    data[1000:, MOTOR.index("C1")] = 0  # one of its donors
    assert np.isnan(drive(power("C3"), data, info, before=[MarkedBad((c3,))])[0]["mu_left"][-1])


@pytest.mark.parametrize("fault", [flat, railed, bridged, all_noise, all_alike, no_numbers])
def test_a_fault_from_before_a_run_is_known_at_its_first_tick_and_can_clear(fault):
    protocol, info = short_protocol(), eeg_info()
    watch = Engine(protocol, make_plan(protocol, "1", 0)[0], info).watch
    watch.follow(with_fault(fault, 2, 3, seconds=3))
    assert any("FC1" in note.text and "neutral" in note.text for note in watch.take_notes(0))

    columns, result = drive(protocol, with_fault(fault, 0, 4), before=[watch.finder.known()])
    assert np.isnan(columns["mu_left"][:32]).all()
    assert np.isfinite(columns["mu_left"][48:]).all()
    assert faults_of(result)[0]["onset"] == 0

    watch.follow(noise(2))
    assert watch.take_notes(0)[-1].text.startswith("The EEG is back on FC1")


def test_a_replay_names_the_fault_once(tmp_path):
    file = save_fif(tmp_path / "eeg_raw.fif", with_fault(bridged, 3, 9))
    (run,) = rtbci.replay(short_protocol(), file, tmp_path / "out")
    (note,) = run.summary["run"]["notes"]
    assert "Bridged" in note
    assert "FC1 = CP1" in note
    assert rtbci.verify(run.folder).largest_difference == 0


def test_a_report_leaves_out_the_ticks_before_a_fault_was_found(tmp_path):
    protocol = short_protocol(trials__imagine__phases__0__duration="4 s")
    file = save_fif(tmp_path / "eeg_raw.fif", with_fault(bridged, 3, 6))
    (run,) = rtbci.replay(protocol, file, tmp_path / "out")
    shown, before = (
        run.signals["mu_left"],
        run.time <= run.summary["rejected"]["faults"][0]["onset"],
    )
    assert np.isfinite(shown[24:27]).all()
    rest = block_means(judged_run(run), "mu_left")[0]
    assert rest.mean == pytest.approx(np.nanmean(shown[before]))


def test_the_first_computation_is_as_it_was():
    protocol = short_protocol().computed_by(Computation.FIRST)
    columns, result = drive(protocol, with_fault(bridged, 3, 6))
    assert np.isfinite(columns["mu_left"][4:]).all()
    assert result.signals["rejected"] == {"share": 0, "by_cause": {}}
