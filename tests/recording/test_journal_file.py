"""A journal loses nothing when another program takes its file away."""

import shutil
import sys

import numpy as np
import pytest

from rtbci.messages import Samples
from rtbci.protocol.plan import make_plan
from rtbci.recording import appending
from rtbci.recording.journal import Journal, JournalWriter
from rtbci.recording.reader import JournalReader
from tests.recording.sessions import header_of
from tests.support import noise, short_protocol

DATA, STAMPS = noise(4), np.arange(1000) / 250
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="there an open file cannot be moved")


@pytest.fixture
def journal(tmp_path):
    protocol, folder = short_protocol(), tmp_path / "ses-01" / "01-only"
    folder.mkdir(parents=True)
    header = header_of(protocol, make_plan(protocol, "1", 0)[0])
    return Journal(folder / "run.xdf", header, protocol, 0.0)


def add_second(journal, second):
    rows = slice(250 * second, 250 * (second + 1))
    journal.add(Samples(STAMPS[rows], DATA[rows]))
    journal.flush(to_disk=False)


def samples_in(path):
    return np.vstack([r.data for r in JournalReader(path).records() if isinstance(r, Samples)])


def replace(path, content):
    path.with_name("new").write_bytes(content)
    path.with_name("new").replace(path)


MISHAPS = {
    "replaced by a copy": lambda path, _: replace(path, path.read_bytes()),
    "replaced by an older copy": replace,
    "overwritten with an older copy": lambda path, older: path.write_bytes(older),
    "deleted": lambda path, _: path.unlink(),
    "folder deleted": lambda path, _: shutil.rmtree(path.parent),
    "folder renamed": lambda path, _: path.parent.rename(path.parent.with_name("01-conflict")),
    "session renamed": lambda path, _: path.parents[1].rename(path.parents[2] / "ses-02"),
}


@on_posix
@pytest.mark.parametrize("mishap", MISHAPS)
def test_the_file_is_put_back_whole_and_the_operator_is_told(journal, mishap, monkeypatch):
    monkeypatch.setattr(appending, "_KEPT_BYTES", 20_000)  # so most comes from the open file
    add_second(journal, 0)
    older = journal.path.read_bytes()
    add_second(journal, 1)
    MISHAPS[mishap](journal.path, older)
    add_second(journal, 2)
    add_second(journal, 3)
    warnings = []
    JournalWriter(journal, warnings.append).close()
    np.testing.assert_array_equal(samples_in(journal.path), DATA)
    assert [str(journal.path) in warning for warning in warnings] == [True]
    assert [path.name for path in journal.path.parent.iterdir()] == ["run.xdf"]


@on_posix
def test_a_different_file_in_its_place_is_kept_too(journal):
    replace(journal.path, b"somebody else's")
    add_second(journal, 0)
    journal.close()
    np.testing.assert_array_equal(samples_in(journal.path), DATA[:250])
    assert journal.path.with_name("run.xdf.displaced-01").read_bytes() == b"somebody else's"


def test_an_undisturbed_journal_warns_of_nothing_and_takes_empty_samples(journal):
    journal.add(Samples(STAMPS[:0], DATA[:0]))
    journal.flush()
    add_second(journal, 0)
    JournalWriter(journal, pytest.fail).close()
    np.testing.assert_array_equal(samples_in(journal.path), DATA[:250])
