"""`rtbci analyse coupling`, on signals that are coupled, and on ones that only share the task."""

from dataclasses import replace

import numpy as np
import pytest

from rtbci.analysis.batch import as_plain
from rtbci.analysis.coupling import Options, analyse, combine
from rtbci.errors import InputError
from rtbci.report.coupling import make_page
from tests.analysis.fmri_studies import coupled_run, slow_noise
from tests.support import noise, save_fif


def page_of(result):
    return make_page(as_plain({"options": {"band": (8, 12)}, **result}))


def test_the_coupled_pair_is_found_with_its_sign():
    result = analyse([coupled_run(seed, coupling=-1) for seed in range(3)], Options())

    found = [(pair["eeg"], pair["roi"]) for pair in result["pairs"] if pair["p"] < 0.05]
    assert found == [("C3", "left_m1")]
    (finding,) = page_of(result).findings
    assert "left_m1 falls when the 8–12 Hz power at C3 rises" in finding


def test_a_shared_task_and_slow_noise_are_no_coupling():
    results = [analyse([coupled_run(seed, count=140)], Options()) for seed in range(60)]

    assert np.mean([result["pairs"][0]["r_with_task"] for result in results]) < -0.3
    assert sum(any(pair["p"] < 0.05 for pair in each["pairs"]) for each in results) <= 7


def test_recorded_head_motion_that_reaches_both_signals_is_removed():
    def first_p(is_recorded):
        run, motion = coupled_run(0), np.zeros((200, 6))
        motion[:, 2] = slow_noise(np.random.default_rng(9), 200, 0.9)
        roi = run.rois["bold"]
        moved = replace(roi, values=roi.values + 4 * motion[:, 2:3])
        eeg = run.eeg * np.repeat(np.exp(np.roll(motion[:, 2], -2)), 80)
        rois = {"bold": replace(moved, motion=motion if is_recorded else None)}
        return analyse([replace(run, eeg=eeg, rois=rois)], Options())["pairs"][0]["p"]

    assert first_p(is_recorded=False) < 0.05 < first_p(is_recorded=True)


def test_the_group_needs_three():
    found = {str(seed): analyse([coupled_run(seed, -1.5)], Options()) for seed in range(6)}
    two = dict(list(found.items())[:2])

    pages = [
        page_of(combine(each, {}, Options()) | {"participants": each}) for each in (found, two)
    ]

    assert "left_m1 falls" in pages[0].findings[0] and len(pages[0].findings) == 1
    assert "Too few participants" in pages[1].findings[0]


def test_what_cannot_be_tested_is_refused(tmp_path, cli):
    run = coupled_run(0)
    flat = {"bold": replace(run.rois["bold"], values=np.ones((200, 2)))}
    for wrong, options, words in [
        (coupled_run(0, count=60), Options(), "Give longer runs"),
        (replace(run, eeg=run.eeg * np.nan), Options(), "0 volumes have both"),
        (replace(run, rois=flat), Options(), "never change"),
        (run, Options(channels=["C33"]), "Did you mean 'C3'"),
    ]:
        with pytest.raises(InputError, match=words):
            analyse([wrong], options)
    file = save_fif(tmp_path / "a_raw.fif", noise(10))
    status, _, error = cli("analyse", "coupling", file, "--out", tmp_path / "out")
    assert status == 2 and "has no ROI values" in error
