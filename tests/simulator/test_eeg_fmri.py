from contextlib import ExitStack

import nibabel
import numpy as np
import pytest

from rtbci.errors import InputError
from rtbci.scanner.folder import read_folder
from rtbci.scanner.localizer import box_about
from rtbci.signals.inputs import RoiInput
from rtbci.simulator.cues import SESSION_LOST
from rtbci.simulator.eeg import SimulatedEeg
from rtbci.simulator.eeg_fmri import SimulatedScanner
from rtbci.simulator.export import ExportFolder
from rtbci.simulator.head import HAND_AREAS, SimulatedHead
from rtbci.simulator.series import AcquiredVolume
from rtbci.sources.base import SourceContext
from rtbci.sources.simulated import SimulatorSettings

RATE = 250


def scan(markers, seconds, chunk=RATE // 10, tr=0.5, noise=1.0):
    """Each marker is heard at the whole second before its time."""
    magnet, stretches = SimulatedScanner(SimulatedEeg(RATE), tr, noise, seed=0), []
    for second in range(seconds):
        for time, marker in markers:
            if int(time) == second:
                magnet.hear(marker, time)
        stretches += [magnet.take(chunk) for _ in range(RATE // chunk)]
    return (
        np.concatenate([stretch.eeg for stretch in stretches]),
        [sample / RATE for stretch in stretches for sample in stretch.triggers],
        [volume for stretch in stretches for volume in stretch.volumes],
    )


@pytest.mark.parametrize("ending", ["run/end/a", SESSION_LOST, "run/ready/b"])
def test_each_run_is_a_series_and_its_last_volume_is_finished(ending):
    markers = [(1, "run/ready/a"), (3.2, ending), (3.3, "run/ready/b"), (5.5, "run/end/b")]
    eeg, triggers, volumes = scan(markers[:2] + markers[2 + (ending == "run/ready/b") :], 7)

    assert triggers == [2, 2.5, 3, 4.5, 5]
    assert [(v.series, v.number) for v in volumes] == [(1, 1), (1, 2), (1, 3), (2, 1), (2, 2)]
    loudness = eeg[:, :-1].reshape(14, -1).std(axis=1)  # of each half second
    assert list(np.flatnonzero(loudness > 1000) / 2) == triggers
    assert np.sort(loudness)[-len(triggers) - 1] < 100


def test_a_run_that_ends_before_the_scanner_starts_has_no_volumes():
    assert scan([(0, "run/ready/a"), (0.5, "run/end/a")], 3)[1:] == ([], [])


def test_the_chunks_do_not_matter():
    markers = [(0, "run/ready/a"), (1.5, "right")]
    small, large = (scan(markers, 4, chunk) for chunk in (2, RATE))
    np.testing.assert_array_equal(small[0], large[0])
    assert small[1] == large[1]
    np.testing.assert_array_equal(*([v.changes for v in each[2]] for each in (small, large)))


def test_the_right_hand_raises_the_left_area_after_its_cue():
    _, _, volumes = scan([(0, "run/ready/a"), (5, "right")], 17, RATE, tr=2, noise=0)
    before, after = volumes[1].changes, volumes[-1].changes
    assert not before.any() and after[0] > 0.005 and after[0] > 3 * after[1]


def test_a_tr_between_samples_is_refused():
    with pytest.raises(InputError, match="whole number of samples"):
        SimulatedScanner(SimulatedEeg(RATE), 0.701, 1.0, 0)


def test_the_export_reads_back_with_the_change_on_the_left_and_overwrites_nothing(tmp_path):
    for _ in range(2):
        export = ExportFolder(tmp_path, SimulatedHead(tr=2, noise=0, seed=0), tr=2)
        for number, changes in enumerate(([0, 0], [0.02, 0]), 1):
            export.write(AcquiredVolume(1, number, np.array(changes)))

    rest, task = read_folder(tmp_path).volumes
    boxes = [box_about(centre, rest) for centre in HAND_AREAS]
    changes = [task.voxels[box].mean() / rest.voxels[box].mean() - 1 for box in boxes]
    assert changes == pytest.approx([0.02, 0], abs=0.004)
    assert (len(list(tmp_path.iterdir())), rest.tr_s) == (4, 2)
    assert nibabel.aff2axcodes(rest.affine) == ("L", "A", "S")


def test_a_file_is_no_export_folder(cli, tmp_path):
    (file := tmp_path / "file").touch()
    status, _, errors = cli("simulate", "--scanner", file)
    assert status == 2 and "cannot use it as a folder" in errors


def test_a_rig_with_half_a_scanner_is_refused(monkeypatch):
    monkeypatch.setattr(SimulatorSettings, "_start", lambda *_, **__: None)
    roi = RoiInput.model_validate({"kind": "roi", "channels": ["left_m1"], "tr": "1 s"})
    with ExitStack() as cleanup, pytest.raises(InputError, match="Give both `scanner: true`"):
        context = SourceContext("rig", "markers", cleanup)
        SimulatorSettings(source="simulator").open_roi(context, roi)
        SimulatorSettings(source="simulator", scanner=True).open_eeg(context)
