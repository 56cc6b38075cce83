"""The folder source with its process, from a localizer to the run that uses its ROIs."""

import json
import math
from contextlib import ExitStack

import nibabel
import numpy as np
import pytest

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.protocol.plan import PlannedPhase, PlannedRun
from rtbci.scanner.glm import task_response
from rtbci.scanner.volume import transform
from rtbci.signals.inputs import RoiInput
from rtbci.simulator.head import anatomy
from rtbci.sources.base import SourceContext
from rtbci.sources.fmri.folder.rois import localizations, side_of
from rtbci.sources.fmri.folder.source import FolderSettings
from tests.support import wait_for

AFFINE = np.array([[-6.0, 0, 0, 90], [0, 6, 0, -108], [0, 0, 6, -78], [0, 0, 0, 1]])
POINTS = transform(AFFINE, np.moveaxis(np.indices((31, 37, 27)), 0, 3))
HAND = np.array([-36.0, -6, 42])
ROI = RoiInput(kind="roi", channels=["right_m1", "left_m1"], tr="2 s")


def planned(name, feedback=None):
    names = ["rest", "right"] * 2
    phases = (PlannedPhase(each, 16.0 * n, 16.0, 1, {}, ()) for n, each in enumerate(names))
    return PlannedRun(name, "", feedback, tuple(phases))


def opened(cleanup, folder, **settings):
    settings = FolderSettings(source="folder", path=str(folder), **settings)
    return settings.open_roi(SourceContext("rig", "", cleanup), ROI)


def scan(source, folder, activity, shifts_mm):
    """Export one dummy and the volumes of a run that began a while ago, and return the readings."""
    rng, readings = np.random.default_rng(0), []
    source.begin(now() - 100, 1)
    folder.mkdir(parents=True)
    for number, (level, shift) in enumerate(zip([0, *activity], [0, *shifts_mm], strict=True), 1):
        at = POINTS - [0, shift, 0]
        voxels = anatomy(at) + 100 * level * np.exp(-((at - HAND) ** 2).sum(axis=3) / 100)
        voxels += rng.normal(0, 2, voxels.shape)
        image = nibabel.Nifti1Image(voxels.astype(np.float32), AFFINE)
        image.to_filename(folder / f"Lovelace-{number:03d}.nii")
    wait_for(lambda: readings.extend(source.poll()) or len(readings) >= len(activity))
    assert not any(isinstance(reading, Note) for reading in readings)
    return sorted(readings, key=lambda reading: reading.number)


def test_the_localizers_rois_feed_later_runs(tmp_path):
    export, session = tmp_path / "Lovelace", tmp_path / "session"
    (session / "01-MLOC").mkdir(parents=True)
    with ExitStack() as cleanup:
        source = opened(cleanup, export)
        assert source.check()[0] is False  # the folder is not there yet
        with pytest.raises(InputError, match="run NF needs ROIs, and this session has none"):
            source.prepare(planned("NF", "ball"), session)

        source.prepare(planned("MLOC"), session)
        response = task_response([(9, 16), (25, 32)], 2, np.arange(32) * 2 + 1)
        readings = scan(source, export / "1", response, [0] * 32)
        assert [reading.number for reading in readings] == list(range(32))
        assert all(math.isnan(each.values[0]) and each.motion < 0.5 for each in readings)
        told = source.finish(session / "01-MLOC", is_complete=True)
        assert told[0].startswith("Peak t = ")
        assert told[-1].endswith("rois.png.")
        saved = session / "01-MLOC/rois"
        peak = json.loads((saved / "rois.json").read_text())["peak_ras_mm"]
        assert math.dist(peak, HAND) <= 6  # one voxel
        assert not any(b"Lovelace" in path.read_bytes() for path in saved.iterdir())

        source.prepare(planned("NF", "ball"), session)
        rest, task, moved = scan(source, export / "2", [0, 1, 1], [2, 2, 5])
        right, left = np.subtract(task.values, rest.values)
        assert left > 5 > 1 > abs(right)
        assert [each.has_moved for each in (rest, task, moved)] == [False, False, True]
        assert moved.motion == pytest.approx(3, abs=0.5)

        source.prepare(planned("MLOC"), session)  # again, and this time nothing comes
        (session / "03-MLOC").mkdir()
        [told] = source.finish(session / "03-MLOC", is_complete=True)
        assert "gave no new ROIs: only 0 of 32 volumes came" in told
        assert [name for name, _ in localizations(session)] == ["MLOC", "MLOC"]
        source.prepare(planned("NF", "ball"), session)  # with the first one's ROIs


def test_a_localizer_places_masks_and_picks_their_best_voxels(tmp_path):
    export, session = tmp_path / "export", tmp_path / "session"
    (session / "01-MLOC").mkdir(parents=True)
    rois = {"right_m1": {"region": "head"}, "left_m1": {"region": "head", "voxels": 5}}
    with ExitStack() as cleanup:
        source = opened(cleanup, export, rois=rois)
        source.prepare(planned("MLOC"), session)
        response = task_response([(9, 16), (25, 32)], 2, np.arange(32) * 2 + 1)
        scan(source, export / "1", response, [0] * 32)
        assert source.finish(session / "01-MLOC", is_complete=True)[1].startswith("left_m1: 5 vox")

        source.prepare(planned("NF", "ball"), session)
        rest, task = scan(source, export / "2", [0, 1], [0, 0])
    whole, best = np.subtract(task.values, rest.values)
    assert best > 50 > 1 > abs(whole)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rois": "nowhere"}, "has no rois.json"),
        ({"rois": {"left_m1": "left.nii"}}, "no mask for right_m1"),
        ({"reference": "epi.nii"}, "`reference` goes with masks"),
    ],
)
def test_wrong_rois_are_refused_at_once(tmp_path, settings, message):
    with ExitStack() as cleanup, pytest.raises(InputError, match=message):
        opened(cleanup, tmp_path, **settings)


def test_a_side_is_read_from_the_name_or_refused():
    assert [side_of(name) for name in ("M1_L", "RightM1", "lh")] == ["left", "right", "left"]
    with pytest.raises(InputError, match="names neither or both"):
        side_of("motor")


def test_no_path_is_recorded():
    settings = FolderSettings(
        source="folder", path="Lovelace", rois={"a": "Lovelace.nii"}, reference="Lovelace.nii"
    )
    assert "Lovelace" not in str(settings.model_dump(mode="json"))
