"""One short session from each amplifier without LSL, side by side."""

import os
from contextlib import ExitStack

import numpy as np
import pytest

import rtbci
from tests.sources.servers import FieldTripBuffer, RdaServer, paced, rda_block, rda_start
from tests.support import LABELS, noise, run_folder, session_arguments, short_fields, started


def test_each_source_gives_a_run_that_verifies_and_the_box_gets_its_phases(tmp_path, cli):
    pytest.importorskip("termios")
    data = (noise(60) * 10).astype("int16")
    ours, theirs = os.openpty()
    box = {"port": os.ttyname(theirs), "codes": {"rest": 1, "left": 2, "right": 3}}
    with ExitStack() as stack:
        for end in (ours, theirs):
            stack.callback(os.close, end)
        rda = stack.enter_context(RdaServer(rda_start(resolutions=[0.1] * 6)))
        buffer = stack.enter_context(FieldTripBuffer())
        buffer.put_header(dtype="i2", resolutions=[0.1] * 6)

        def send(number, block):
            is_marked = number % 25 == 0
            rda.send(rda_block(number, block, [(0, "Stimulus", "S  1")] * is_marked))
            buffer.put(block, [(5 * number, "Stimulus", "S  1")] * is_marked)

        stack.enter_context(paced(send, data))
        labels = [*LABELS, *(f"E{number}" for number in range(10))]
        sources = {
            "rda": (rda.source, {"trigger_box": box}),
            "fieldtrip": (buffer.source, {}),
            "brainflow": ({"source": "brainflow", "board": "synthetic", "labels": labels}, {}),
        }
        processes = []
        for name, (source, rig) in sources.items():
            (tmp_path / name).mkdir()
            fields = short_fields(runs__0__repeat=1)
            arguments = session_arguments(tmp_path / name, source, fields, **rig)
            processes.append(stack.enter_context(started(*arguments)))
        for process in processes:
            _, errors = process.communicate(timeout=200)
            assert process.returncode == 0, errors
        os.set_blocking(ours, False)
        assert list(os.read(ours, 100)) in ([1, 0, 2, 0, 1, 0, 3, 0], [1, 0, 3, 0, 1, 0, 2, 0])

    for name in sources:
        folder = run_folder(tmp_path / name)
        status, verdict, _ = cli("verify", folder)
        assert status == 0 and "bit for bit" in verdict
        run = rtbci.read_run(folder)
        recorded = run.read_eeg().microvolts
        assert len(recorded) > 500 and np.isfinite(run.signals["mu_left"]).any()
        if name != "brainflow":
            first = np.abs(data * 0.1 - recorded[0]).max(axis=1).argmin()
            sent = data.take(first + np.arange(len(recorded)), axis=0, mode="wrap")
            np.testing.assert_array_equal(recorded, sent * 0.1)
            assert b"Stimulus/S  1" in run.journal.read_bytes()
