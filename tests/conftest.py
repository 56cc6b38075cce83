"""Fixtures for every test. Importing this keeps LSL on this computer, in child processes too."""

import atexit
import gc
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests import scheduling

ROOT = Path(__file__).parents[1]
os.environ["LSLAPICFG"] = str(ROOT / "rtbci" / "lsl_local.cfg")
# Each pool of BLAS threads spins for a while as it starts, in every child process too.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
if "RTBCI_CACHE" not in os.environ:  # workers inherit it, so a lead field is computed once
    os.environ["RTBCI_CACHE"] = tempfile.mkdtemp(prefix="rtbci-cache-")
    atexit.register(shutil.rmtree, os.environ["RTBCI_CACHE"], ignore_errors=True)
# A suite started in the background ignores Ctrl-C, and its child processes would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    gc.disable()  # importing makes a million objects and hardly any garbage
    try:
        return (yield)
    finally:
        gc.freeze()  # or else every full collection goes through all that has been imported
        gc.enable()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    return scheduling.RealTimeFirst(config, log) if config.option.dist == "loadfile" else None


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["real_time_first"] = node.config.option.dist == "loadfile"


def pytest_runtest_setup(item):
    if scheduling.is_real_time(item.path):
        return
    if getattr(item.config, "workerinput", {}).get("real_time_first"):
        scheduling.lower_priority()
    gc.collect()
    gc.freeze()  # rtbci imports much only at its first use, and a session unfreezes everything


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings. Its siblings hold the values computed from them."""
    folder = Path(os.environ.get("RTBCI_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        reason = f"no recordings in {folder}: set RTBCI_TEST_DATA to their folder"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """As in the product. Idle BLAS threads would also take the cores from live tests."""
    from rtbci.recording.environment import one_blas_thread

    with one_blas_thread():
        yield


@pytest.fixture
def cli(capsys):
    """Call the command line in this process. Returns the exit status, the output and the errors."""
    from rtbci.cli import main

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call
