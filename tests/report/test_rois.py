"""A localizer's ROIs in the report."""

import json

import numpy as np
from matplotlib.image import imsave

from rtbci.report.sessions.rois import localizer_parts


def test_the_peak_the_warnings_and_the_picture_are_reported_or_their_absence_is(tmp_path):
    (missing,) = localizer_parts("MLOC", tmp_path, "rois")
    assert "MLOC gave no ROIs" in missing

    rois = {"left": {"centre_ras_mm": [-38, -20, 55], "voxels": 243}}
    found = {"peak_ras_mm": [-38, -20, 55], "peak_t": 4.26, "rois": rois, "warnings": ["Weak."]}
    (tmp_path / "rois.json").write_text(json.dumps(found))
    imsave(tmp_path / "rois.png", np.eye(8))
    peak, warning, table, chart = localizer_parts("MLOC", tmp_path, "rois")

    assert "t = 4.3, at (-38.0, -20.0, 55.0) mm" in peak
    assert (warning, table.rows) == ("Warning: Weak.", [["left", -38, -20, 55, 243]])
    assert chart.figure.axes[0].images[0].get_array().shape[:2] == (8, 8)
