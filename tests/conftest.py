"""Fixtures for every test. Importing this keeps LSL on this computer, in child processes too."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]
os.environ["LSLAPICFG"] = str(ROOT / "rtbci" / "lsl_local.cfg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings. Its siblings hold the values computed from them."""
    folder = Path(os.environ.get("RTBCI_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        reason = f"no recordings in {folder}: set RTBCI_TEST_DATA to their folder"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder
