"""The watch goes on between runs."""

import numpy as np

import rtbci
from tests.support import Sender, noise, run_folder, session_arguments, short_fields


def test_an_electrode_that_dies_in_a_runs_last_moment_is_known_in_the_next(tmp_path, cli):
    run = {"trial": "imagine", "repeat": 1, "feedback": "ball"}
    fields = short_fields(runs=[{"name": "first", **run}, {"name": "second", **run}])
    first, began = run_folder(tmp_path, "01-first"), []

    def spoil(stamps, data):
        if not began and first.exists():
            began.append(stamps[0] + 0.6)  # a run of 3 s starts so long after it is prepared
        if began:
            data[stamps > began[0] + 2.85, 0] = 12.0
        return stamps, data

    with Sender(noise(30), spoil=spoil) as sender:
        status, out, errors = cli(*session_arguments(tmp_path, sender.source, fields))

    assert status == 0
    assert "A flat line on FC1" in out + errors
    second = rtbci.read_run(run_folder(tmp_path, "02-second"))
    assert np.isnan(second.signals["mu_left"]).all()
    assert np.isfinite(second.signals["mu_right"][8:]).all()
    assert second.summary["rejected"]["by_cause"]["flat"] == 1
    assert rtbci.verify(second.folder).largest_difference == 0
