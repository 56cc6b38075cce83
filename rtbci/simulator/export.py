"""Writes the simulated scanner's volumes to an export folder, as a NIfTI file each."""

import re
from pathlib import Path
from typing import Any

from rtbci.errors import InputError, RtbciError, require_extra
from rtbci.simulator.head import AFFINE, SimulatedHead
from rtbci.simulator.series import AcquiredVolume


class ExportFolder:
    """Makes each volume's image and saves it. That is slow, so it has a thread of its own.

    Its series are numbered after those already in the folder, so that nothing is overwritten.
    """

    def __init__(self, folder: Path, head: SimulatedHead, tr: float) -> None:
        require_extra("nibabel", "mri", "The simulated scanner")
        import nibabel

        self._image_type: Any = nibabel.Nifti1Image
        self._folder, self._head, self._tr = folder, head, tr
        try:
            folder.mkdir(parents=True, exist_ok=True)
            found = [re.match(r"series-([0-9]+)-", path.name) for path in folder.iterdir()]
        except OSError as error:
            raise InputError(
                f"{folder}: the scanner cannot use it as a folder ({error.strerror}). Give another."
            ) from error
        self._earlier_series = max((int(match[1]) for match in found if match), default=0)

    def write(self, volume: AcquiredVolume) -> None:
        image = self._image_type(self._head.image(volume.changes), AFFINE)
        image.header.set_xyzt_units("mm", "sec")
        image.header["pixdim"][4] = self._tr
        name = f"series-{self._earlier_series + volume.series:02}-volume-{volume.number:04}.nii"
        try:
            image.to_filename(self._folder / name)
        except OSError as error:
            raise RtbciError(
                f"{self._folder}: the scanner cannot write {name} ({error.strerror}). "
                "Check the folder and the free space."
            ) from error
