import json

import mne
import numpy as np
import pytest

from benchmarks.decoding import MOTOR, SUBJECTS, accuracy
from rtbci.channels import channel_key


def test_csp_lda_matches_the_reference(data):
    reference = json.loads((data.parent / "reference" / "eegmmidb.json").read_text())
    subjects = SUBJECTS[::2]  # `benchmarks/decoding.py` has all
    expected = np.mean(
        [list(reference[f"S{n:03d}"]["csp_lda_accuracy"].values()) for n in subjects]
    )
    ours = np.mean([accuracy("lotte2017", subject, data) for subject in subjects])
    assert ours == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("subject", [2, 7])
def test_the_recommended_protocol_decodes_those_who_can_be_decoded(data, subject):
    """The reference decodes these two of the 12. `benchmarks/decoding.py` measures all."""
    assert accuracy("mi_training", subject, data) >= 0.8


def with_unrelated_labels(file, folder, rng):
    """Swap half of each hand's cues.

    The prior decodes these subjects' true cues, so a plain shuffle would score how well it happens
    to agree with them.
    """
    raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
    # The decoder reads no other channel, and watching them all takes time.
    motor = set(map(channel_key, MOTOR))
    raw.pick([name for name in raw.ch_names if channel_key(name) in motor])
    names = raw.annotations.description
    for cues in [names == "T1", names == "T2"]:
        names[cues] = rng.permutation(np.resize(rng.permutation(["T1", "T2"]), cues.sum()))
    raw.save(path := folder / f"{file.stem}_raw.fif", verbose="error")
    return path


def test_shuffled_labels_leave_the_best_subjects_at_chance(data, monkeypatch):
    monkeypatch.setattr("benchmarks.decoding.with_shuffled_labels", with_unrelated_labels)
    scores = [accuracy("mi_training", subject, data, is_shuffled=True) for subject in (1, 2, 7, 15)]
    assert np.mean(scores) == pytest.approx(0.5, abs=0.09)  # two standard errors of 120 guesses
