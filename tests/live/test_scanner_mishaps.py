"""What goes wrong between the runs of a scanner session must not cost the session or its ROIs."""

import threading
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from rtbci.controls import Command
from rtbci.errors import InputError
from rtbci.live.checks.rig import check_rig
from rtbci.live.events import Ended, Stop
from rtbci.live.loop import Loop
from rtbci.live.session import _Session
from rtbci.messages import ClockOffset, Note
from rtbci.protocol.load import load_protocol
from rtbci.protocol.plan import make_plan
from rtbci.rig import load_rig
from rtbci.sources.base import SourceContext
from tests.support import short_protocol, write_yaml


@pytest.fixture(scope="module")
def protocol():
    return load_protocol("perronnet2017")


def rig_with(folder, trigger=None, **bold):
    inputs = {"eeg": {"source": "lsl"}, "bold": {"source": "folder", "path": str(folder), **bold}}
    fields = {"format": 1, "name": "r", "inputs": inputs, "trigger": trigger}
    return load_rig(write_yaml(folder / "rig.yaml", fields))


def test_a_misspelt_localizer_is_refused_before_the_session(tmp_path, protocol):
    assert rig_with(tmp_path, localizer="mi_pre").source_of(protocol, "bold").localizer == "mi_pre"
    with pytest.raises(InputError, match="Did you mean 'MLOC'"):
        rig_with(tmp_path, localizer="MLOK").source_of(protocol, "bold")


def test_a_recorded_rig_has_no_path(tmp_path):
    assert tmp_path.name not in str(rig_with(tmp_path).model_dump(mode="json"))


def test_check_refuses_a_trigger_that_could_never_come(tmp_path):
    rig = rig_with(tmp_path, trigger={"marker": "R128"})
    with pytest.raises(InputError, match="name of the marker stream"):
        check_rig(short_protocol(), rig, "none", tmp_path, 1.0)


def test_a_rehearsal_keeps_to_the_same_localizer(tmp_path, protocol, monkeypatch):
    monkeypatch.setattr(
        "rtbci.sources.fmri.folder.source.FolderSettings.open_roi", lambda self, *_: self
    )
    settings = load_rig("simulated_scanner").source_of(protocol, "bold")
    with ExitStack() as cleanup:
        folder = settings.open_roi(SourceContext("rig", "", cleanup), protocol.roi_inputs["bold"])
    assert folder.localizer == rig_with(tmp_path).source_of(protocol, "bold").localizer == "MLOC"


def test_no_run_takes_the_place_of_a_skipped_localizer(tmp_path, protocol):
    localizer, imagery, feedback, *_ = make_plan(protocol, "01", 0)
    settings, warnings = rig_with(tmp_path).source_of(protocol, "bold"), []
    with ExitStack() as cleanup:
        source = settings.open_roi(SourceContext("rig", "", cleanup), protocol.roi_inputs["bold"])
        session = SimpleNamespace(
            _inputs=SimpleNamespace(rois={"bold": source}),
            _agenda=SimpleNamespace(folder=tmp_path),
            _is_unattended=False,
            loop=SimpleNamespace(warn=warnings.append),
        )
        assert _Session._prepare(session, imagery) and not source.is_localizing
        assert not _Session._prepare(session, feedback)
        assert "--runs MLOC" in warnings[0]
        assert _Session._prepare(session, localizer) and source.is_localizing
        assert "gave no new ROIs" in source.finish(tmp_path / "gone/01-MLOC", True)[0]
        session._is_unattended = True
        with pytest.raises(InputError, match="needs ROIs"):
            _Session._prepare(session, feedback)


@pytest.fixture
def loop():
    def pull(wanted, timeout):
        threading.Event().wait(0.005)
        return []

    info = SimpleNamespace(rate=250, clean=())
    inputs = SimpleNamespace(
        amplifier=SimpleNamespace(info=info, clock_offset=ClockOffset, pull=pull),
        rois={"bold": SimpleNamespace(is_localizing=True, poll=list)},
        outlets=SimpleNamespace(news=list),
    )
    idle = SimpleNamespace(poll=list, send=id, add=id, failure="")
    loop = Loop(inputs, idle, idle, idle, None)
    yield loop
    loop.close()


def test_a_localizer_cannot_pause(loop):
    loop.obey(Command(0.0, "pause"))

    note = loop.events.get(timeout=10)
    assert isinstance(note, Note) and "localizer cannot pause" in note.text


def test_a_run_that_fails_to_begin_still_ends(loop):
    loop.begin("only", lambda start: 1 / 0)

    assert [type(loop.events.get(timeout=10)) for _ in range(2)] == [Stop, Ended]
