"""The MNI template: the symmetric ICBM 152 of 2009 (Fonov et al. 2011), without its skull.

nilearn ships it, so nothing is downloaded.
"""

from functools import cache

import numpy as np

from rtbci.scanner.realign import smooth
from rtbci.scanner.volume import NO_SERIES, VolumeImage

SPACING_MM = 2  # of the shipped 1 mm; no functional volume is finer
MARGIN_VOXELS = 4  # of air, so that the whole outline of the brain counts in a registration


@cache
def mni_template() -> VolumeImage:
    from nilearn.datasets import load_mni152_template  # which takes a second

    image = load_mni152_template()
    voxels = smooth(image.get_fdata(dtype=np.float32), image.affine, SPACING_MM)
    voxels = np.pad(voxels[::SPACING_MM, ::SPACING_MM, ::SPACING_MM], MARGIN_VOXELS)
    to_shipped = np.diag([SPACING_MM] * 3 + [1.0])
    to_shipped[:3, 3] = -SPACING_MM * MARGIN_VOXELS
    return VolumeImage(NO_SERIES, 1, voxels, image.affine @ to_shipped)
