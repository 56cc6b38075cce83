import os
import tarfile

import numpy as np
import pytest
from filelock import FileLock

from rtbci.scanner.folder import read_folder


@pytest.fixture(scope="session")
def visual_folder(data, tmp_path_factory):
    """Unpacked once for all workers, so a test must only read it."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "visual"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            with tarfile.open(data / "mri/visual-run/dicom.tar.xz") as archive:
                archive.extractall(partial := tmp_path_factory.mktemp("unpacking"), filter="data")
            partial.rename(folder)
    return folder / "dicom"


@pytest.fixture(scope="session")
def visual(visual_folder):
    return read_folder(visual_folder).volumes


@pytest.fixture
def rng():
    return np.random.default_rng(0)
