"""Signals made from other signals, against recomputation by pandas."""

import numpy as np
import pandas as pd
import pytest

import rtbci
from rtbci.errors import InputError
from rtbci.protocol.timeline import signal_delays
from tests.support import drive, noise, short_fields

MU = {"kind": "band_power", "band": "8-12 Hz", "window": "250 ms"}
TASKS = ["left", "right"]
SIGNALS = {
    "a": {"derivation": "C3", **MU},
    "b": {"derivation": "C4", **MU},
    "f": {"kind": "formula", "value": "log(a / b)"},
    "moving": {"kind": "zscore", "signal": "f", "baseline": {"last": "5 s"}},
    "resting": {"kind": "zscore", "signal": "f", "baseline": {"phase": "rest"}},
    "sum": {"kind": "integral", "signal": "f", "gain": "0.7", "phases": TASKS},
    "mean": {"kind": "smooth", "signal": "a", "window": "1 s"},
    "fading": {"kind": "smooth", "signal": "a", "time_constant": "500 ms"},
    "held": {"kind": "phase_mean", "signal": "f", "phases": TASKS},
}


def fields(rate=8, **signals):
    return short_fields(
        update_rate=f"{rate} Hz",
        signals=SIGNALS | signals,
        feedback__ball__y__signal="f",
        trials__imagine__phases__0__duration="2 s",
        trials__imagine__phases__1__duration="2 s",
    )


@pytest.mark.parametrize(("seed", "rate"), [(0, 8), (1, 16), (2, 10), (3, 20)])
def test_each_kind_equals_its_recomputation_whatever_the_gaps_and_chunks(seed, rate):
    rng, eeg = np.random.default_rng(seed), noise(24, seed=seed)
    for start in rng.integers(1000, len(eeg), 5):
        eeg[start : start + rng.integers(1, 300)] = np.nan
    protocol = rtbci.load_protocol(fields(rate))
    columns, _ = drive(protocol, eeg, cuts=np.sort(rng.integers(0, len(eeg), 40)))

    table = pd.DataFrame(columns)
    a, f = table.a, np.log(table.a / table.b)
    block, is_task = (table.phase != table.phase.shift()).cumsum(), table.phase.isin(TASKS)
    past = f.shift().rolling(5 * rate, min_periods=2 * rate)
    blocks = f.groupby(block).agg(["mean", "std", "count", "size"])
    rests = blocks[(table.phase.groupby(block).first() == "rest") & (blocks["count"] > 0)]
    rest = rests.reindex(block - 1, method="ffill").reset_index()
    held = blocks["mean"].where(blocks["count"] >= blocks["size"] / 4).reindex(block - 1)
    expected = {
        "f": f,
        "moving": (f - past.mean()) / past.std(),
        "resting": (f - rest["mean"]) / rest["std"],
        "sum": (0.7 * f / rate).groupby(block).cumsum().where(is_task),
        "mean": a.rolling(rate, min_periods=1).mean().where(a.notna()),
        "fading": a.ewm(alpha=1 - np.exp(-2 / rate)).mean().where(a.notna()),
        "held": held.reset_index(drop=True).where(~is_task),
    }
    whole, _ = drive(protocol, eeg)
    for name, values in expected.items():
        assert 0.15 < values.notna().mean() < 0.98, name
        np.testing.assert_allclose(columns[name], values, rtol=1e-8, atol=1e-10, err_msg=name)
        np.testing.assert_array_equal(columns[name], whole[name])


@pytest.mark.parametrize("baseline", [{"last": "3 s"}, {"phase": "rest"}])
def test_a_constant_has_no_z_score(baseline):
    constant = {"kind": "formula", "value": "0.1 + 0 * a"}
    score = {"kind": "zscore", "signal": "constant", "baseline": baseline}
    columns, _ = drive(rtbci.load_protocol(fields(constant=constant, z=score)), noise(8))
    assert np.isfinite(columns["constant"][4:]).all()
    assert np.isnan(columns["z"]).all()


def test_smoothing_declares_its_delay_and_units_pass_through():
    protocol = rtbci.load_protocol(fields(size={"kind": "formula", "value": "sqrt(mean)"}))
    delays, columns = signal_delays(protocol), protocol.described_columns()
    assert (delays["mean"], delays["fading"]) == (0.125 + 0.5, 0.125 + 0.5)
    assert [columns[name].unit for name in ("mean", "size")] == ["µV²", "µV"]


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        ({"kind": "formula", "value": "mean > 20 uV"}, "x.value: the units do not fit"),
        ({"kind": "formula", "value": "f + mean"}, "x.value: the units do not fit"),
        ({"kind": "formula", "value": "x + 1"}, "in a circle"),
        ({"kind": "smooth", "signal": "x", "window": "1 s"}, "in a circle"),
        ({"kind": "smooth", "signal": "c", "window": "1 s"}, "there is no signal 'c'"),
        ({"kind": "smooth", "signal": "a"}, "`window` or a `time_constant`"),
        ({"kind": "zscore", "signal": "a", "baseline": {"last": "1 s"}}, "last: 1 s is out of"),
        ({"kind": "zscore", "signal": "a", "baseline": {"run": "only"}}, "give a `phase`"),
        ({"kind": "integral", "signal": "a", "phases": "up"}, "there is no phase 'up'"),
    ],
)
def test_a_fault_is_refused_at_its_place(signal, words):
    with pytest.raises(InputError, match=words):
        rtbci.load_protocol(fields(x=signal))
