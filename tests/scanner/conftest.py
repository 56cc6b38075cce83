import tarfile

import numpy as np
import pytest

from rtbci.scanner.folder import read_folder


@pytest.fixture(scope="session")
def visual_folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("visual")
    with tarfile.open(data / "mri/visual-run/dicom.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "dicom"


@pytest.fixture(scope="session")
def visual(visual_folder):
    return read_folder(visual_folder).volumes


@pytest.fixture
def rng():
    return np.random.default_rng(0)
