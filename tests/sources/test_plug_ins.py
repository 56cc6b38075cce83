"""Sources from another package: the manual's example as it is printed, and faulty ones."""

import json
import os
import re
import socket
import sys
import threading
import time
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

import rtbci
from rtbci import extend_sources as ext
from rtbci.sources import is_simulated
from rtbci.sources.eeg.amplifier import Amplifier
from rtbci.sources.fmri.checked import CheckedRoi
from tests.support import (
    free_port,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    started,
    write_yaml,
)

PAGE = (Path(__file__).parents[2] / "docs" / "source-plug-ins.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE, re.DOTALL))
EEG = noise(120).astype("float32")
TR = 0.5


def install(site, code, kinds):
    (site / "mylab-1.0.dist-info").mkdir(parents=True)
    (site / "mylab.py").write_text(code, encoding="utf-8")
    (site / "mylab-1.0.dist-info" / "METADATA").write_text("Name: mylab\nVersion: 1.0\n")
    points = "".join(f"{kind} = {target}\n" for kind, target in kinds.items())
    (site / "mylab-1.0.dist-info" / "entry_points.txt").write_text(f"[rtbci.sources]\n{points}")


@pytest.fixture
def site(tmp_path):
    kinds = tomllib.loads(FILES["pyproject.toml"])["project"]["entry-points"]["rtbci.sources"]
    more = "\nclass MadeUp(AmplifierSettings):\n    is_simulated = True\n"
    faulty = {"made_up": "mylab:MadeUp", "bare": "rtbci.extend_sources:EegSourceSettings"}
    faulty["other"] = "rtbci.display.settings:DisplaySettings"
    install(tmp_path / "site", FILES["mylab.py"] + more, kinds | faulty)
    yield tmp_path / "site"
    sys.modules.pop("mylab", None)


@contextmanager
def devices(eeg_port, roi_port):
    stop = threading.Event()

    def send():
        start = time.monotonic()
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            for count, row in enumerate(EEG):
                if stop.wait(max(0, start + count / 250 - time.monotonic())):
                    return
                udp.sendto(count.to_bytes(4, "little") + row.tobytes(), ("127.0.0.1", eeg_port))
                if count % (250 * TR) == 0:
                    means = json.dumps({"other": 1, "left_m1": 800 + count / (250 * TR)})
                    udp.sendto(means.encode(), ("127.0.0.1", roi_port))

    (thread := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_live_run_from_the_example_opens_and_verifies_without_it(site, tmp_path, cli):
    eeg = {"source": "mylab_amplifier", "port": free_port()}
    bold = {"source": "mylab_rois", "port": free_port()}
    fields = short_fields(
        inputs__bold={"kind": "roi", "channels": ["left_m1"], "tr": f"{TR} s"},
        signals__m1={"kind": "roi_value", "input": "bold", "roi": "left_m1"},
        runs__0__repeat=2,
    )
    arguments = session_arguments(tmp_path, eeg, fields, inputs={"bold": bold})
    path = os.pathsep.join([str(site), *sys.path])
    with devices(eeg["port"], bold["port"]), started(*arguments, PYTHONPATH=path) as session:
        _, errors = session.communicate(timeout=120)
    assert session.returncode == 0, errors

    run = rtbci.read_run(run_folder(tmp_path))
    recorded = run.read_eeg().microvolts.astype("float32")
    (first,) = np.flatnonzero((recorded[0] == EEG).all(axis=1))
    np.testing.assert_array_equal(recorded[:50], EEG[first : first + 50])
    values = np.unique(run.signals["m1"][np.isfinite(run.signals["m1"])])
    assert len(values) >= 5
    assert set(values) <= set(range(800, 1040))
    verdict = rtbci.verify(run.folder)
    assert verdict.ticks > 0 and verdict.largest_difference == 0
    assert verdict.changes == {"plug-in mylab": ("1.0", "none")}
    assert cli("report", run.folder, "--out", tmp_path / "report.html")[0] == 0
    assert "source: mylab_amplifier" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("eeg", "rig", "message"),
    [
        ("absent", {}, "If a plug-in adds it, install that"),
        ("bare", {}, "does not define open_eeg"),
        ("other", {}, "it is no EegSourceSettings or RoiSourceSettings"),
        ("mylab_rois", {}, "source mylab_rois cannot supply eeg"),
        ("mylab_amplifier", {"trigger": {"marker": "R128"}}, "trigger: our amplifier sends no"),
    ],
)
def test_a_source_that_cannot_work_gets_one_message(site, monkeypatch, cli, eeg, rig, message):
    monkeypatch.syspath_prepend(site)
    fields = {"format": 1, "name": "lab", "inputs": {"eeg": {"source": eeg}}, **rig}
    status, _, error = cli("check", "laterality", "--rig", write_yaml(site / "rig.yaml", fields))
    assert status == 2 and error.count("\n") == 1
    assert message in error


def test_a_kind_says_whether_it_is_simulated(site, monkeypatch):
    assert not is_simulated("made_up")
    monkeypatch.syspath_prepend(site)
    kinds = ("made_up", "simulator", "mylab_amplifier", "lsl", "")
    assert [is_simulated(kind) for kind in kinds] == [True, True, False, False, False]


@pytest.mark.parametrize("data", [np.zeros((2, 5), "float32"), np.zeros((5, 2), "float64")])
def test_samples_unlike_their_description_are_refused(data):
    class Source(ext.EegSource):
        info = ext.describe_channels("the headset", ["C3", "C4"], 250, dtype="float32")

        def pull(self, wanted, timeout):
            return [ext.Samples(np.arange(5) / 250, data)]

    class Settings(ext.EegSourceSettings):
        def open_eeg(self, context):
            return Source()

    with pytest.raises(ext.InputError, match=r"headset sent .* float32 of shape \(5, 2\)"):
        Amplifier(Source(), Settings(source="headset"))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [({"unit": "kg"}, "not a voltage"), ({"dtype": "uint8"}, "recorded"), ({"rate": 0}, "range")],
)
def test_a_description_that_cannot_be_used_is_refused(wrong, message):
    with pytest.raises(ext.InputError, match=f"the headset: .*{message}"):
        ext.describe_channels("the headset", ["C3"], **{"rate": 250} | wrong)


def test_a_reading_of_the_wrong_length_is_left_out_with_one_warning():
    good, long = ext.RoiReading(1.0, 0, (1.0,)), ext.RoiReading(2.0, 1, (1.0, 2.0))

    class Source(ext.RoiSource):
        def poll(self):
            return [good, long, long]

    first, second, note, third = CheckedRoi(Source(), ext.RoiRequest(("m1",), 2), "bold").poll()
    assert (first, second.values, third.values) == (good, (), ())
    assert note.text.startswith("bold: the source gave 2 values for 1 channels")


def test_the_page_names_every_public_name_and_every_member_that_a_subclass_could_replace():
    bases = (ext.EegSource, ext.RoiSource, ext.EegSourceSettings, ext.RoiSourceSettings)
    members = {name for base in bases for name in (*dir(base), *getattr(base, "model_fields", ()))}
    public = {name for name in members - set(dir(BaseModel)) if not name.startswith("_")}
    prose = re.sub(r"```.*?```", "", PAGE, flags=re.DOTALL)
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", prose))))
    assert {*public, *ext.__all__} - named == set()
    assert {name for name in vars(ext) if not name.startswith("_")} == set(ext.__all__)
