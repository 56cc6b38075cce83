"""What goes wrong between the runs of a scanner session must not cost the session or its ROIs."""

from contextlib import ExitStack

import pytest

from rtbci.errors import InputError
from rtbci.live.checks.rig import check_rig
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
    settings = rig_with(tmp_path).source_of(protocol, "bold")
    with ExitStack() as cleanup:
        source = settings.open_roi(SourceContext("rig", "", cleanup), protocol.roi_inputs["bold"])
        source.prepare(imagery, tmp_path)
        assert not source.is_localizing
        with pytest.raises(InputError, match=r"needs ROIs.*--runs MLOC"):
            source.prepare(feedback, tmp_path)
        source.prepare(localizer, tmp_path)
        assert source.is_localizing
        assert "gave no new ROIs" in source.finish(tmp_path / "gone/01-MLOC", True)[0]
        with pytest.raises(InputError, match="needs ROIs"):
            source.prepare(feedback, tmp_path)
