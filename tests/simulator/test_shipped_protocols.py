"""What the simulated participant achieves in shipped protocols, replayed without a clock."""

import numpy as np
import pytest

import rtbci
from rtbci.computation import Computation
from rtbci.protocol.plan import make_plan
from rtbci.results.digest import digest
from rtbci.simulator.bold import CHANNELS, SimulatedBold
from rtbci.simulator.eeg import LABELS, SimulatedEeg
from tests.study.studies import levels_of
from tests.support import drive, noise, save_fif, short_protocol


def replay_simulated(name, folder):
    protocol = rtbci.load_protocol(name)
    (run,) = make_plan(protocol, "1", 0)
    eeg, bold = SimulatedEeg(), SimulatedBold(protocol.tr or 2.0)
    markers = [(phase.onset, phase.name) for phase in run.phases]
    for onset, phase in markers:
        eeg.set_cue(phase, onset)
        bold.set_cue(phase, onset)
    data = eeg.take(round(eeg.info.rate * run.duration)).astype(float)
    file = save_fif(folder / "eeg_raw.fif", data, labels=LABELS, markers=markers)
    inputs = dict.fromkeys(protocol.roi_inputs, folder / "roi.csv")
    for table in inputs.values():
        volumes = bold.take(round(run.duration / protocol.tr))
        np.savetxt(table, volumes, delimiter=",", header=",".join(CHANNELS), comments="")
    phases = ",".join({phase for _, phase in markers})
    return rtbci.replay(protocol, file, folder / "out", markers=phases, inputs=inputs)[0]


def test_the_demo_ends_with_both_signals_higher_in_imagery_and_enough_trials(tmp_path):
    run = replay_simulated("demo", tmp_path)

    for signal, target in (("eeg_lat", 0.5), ("fmri_lat", 0.01)):
        lagged = run.summary[signal]["lagged"]
        assert lagged["mean"]["right"] - lagged["mean"]["rest"] > target / 2
    assert run.summary["fmri_lat"]["lagged"]["seconds"] == 7
    lines = digest(run)
    assert "The participant modulated." in lines and lines.count("moved towards its target") == 2
    assert "Too few" not in lines and lines.endswith("Good patterns. Carry on.")


@pytest.mark.parametrize("name", ["laterality", "source_laterality"])
def test_both_hands_bring_the_ball_to_their_square(tmp_path, name):
    run = replay_simulated(name, tmp_path)

    levels, phases = levels_of(run)[:, 0], np.array(run.phase)
    for hand in ("left", "right"):
        assert np.nanmean(levels[phases == hand]) > 0.2
        assert np.nanmax(levels[phases == hand]) > 1


def test_a_lagged_mean_reads_each_phase_later_and_old_runs_have_none():
    protocol = short_protocol()
    columns, result = drive(protocol, noise(9))

    lagged = result.signals["eeg_lat"]["lagged"]
    later = columns["eeg_lat"][2:][columns["phase"][:-2] == "left"]
    assert lagged["seconds"] == 0.25
    assert lagged["mean"]["left"] == pytest.approx(np.nanmean(later))
    _, old = drive(protocol.computed_by(Computation.FIRST), noise(9))
    assert set(old.signals["eeg_lat"]) == {"mean", "valid_ticks"}


@pytest.mark.parametrize("name", ["fmri_roi", "fmri_intermittent", "fmri_connectivity"])
@pytest.mark.parametrize(
    ("skill", "verdict"), [(0.8, "The participant modulated."), (0, "No clear modulation.")]
)
def test_a_design_of_fmri_alone_tells_skill_from_noise(tmp_path, name, skill, verdict):
    protocol = rtbci.load_protocol(name)
    planned = next(run for run in make_plan(protocol, "1", 0) if run.feedback)
    bold = SimulatedBold(protocol.tr, skill)
    for phase in planned.phases:
        bold.set_cue(phase.name, phase.onset)
    volumes, table = bold.take(round(planned.duration / protocol.tr)), tmp_path / "roi.csv"
    np.savetxt(table, volumes, delimiter=",", header=",".join(CHANNELS), comments="")

    (run,) = rtbci.replay(protocol, table, tmp_path / "out", runs=[planned.name])

    assert run.summary["complete"] and verdict in digest(run)
