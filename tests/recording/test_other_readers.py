"""What MNELAB and libxdf take from a run.xdf: its date, its extent and its units."""

from datetime import datetime

import numpy as np
import pytest
import pyxdf
from msgspec.structs import replace

from rtbci.files.description import describe_eeg
from rtbci.messages import Samples
from rtbci.protocol.plan import make_plan
from rtbci.recording.entries import Row, Stream
from rtbci.recording.journal import Journal
from rtbci.recording.reader import JournalFile
from tests.recording.sessions import header_of
from tests.support import short_protocol


def test_date_footers_and_units(tmp_path):
    protocol, labels = short_protocol(), ["C3", "EOG", "Counter", "Trigger", "ACC_X"]
    eeg = describe_eeg("amp", labels, ["uV"] * 5, [""] * 5, 250, "float64")
    begun = datetime.fromisoformat("2026-03-04T05:06:07.5+01:00")
    header = replace(header_of(protocol, make_plan(protocol, "1", 0)[0]), eeg=eeg, begun=begun)
    journal = Journal(tmp_path / "run.xdf", header, protocol, 1783.0)
    journal.add(Samples(1783 + np.arange(1501) / 250, np.zeros((1501, 5))))
    journal.close()

    streams, file_header = pyxdf.load_xdf(tmp_path / "run.xdf")

    assert file_header["info"]["datetime"] == ["2026-03-04T05:06:07+0100"]
    footers = [stream["footer"]["info"] for stream in streams]
    assert any(footer["sample_count"] == ["0"] for footer in footers)
    assert min(float(footer["first_timestamp"][0]) for footer in footers) == 1783
    assert max(float(footer["last_timestamp"][0]) for footer in footers) == 1789
    channels = streams[0]["info"]["desc"][0]["channels"][0]["channel"]
    assert [each["unit"][0] for each in channels] == ["microvolts"] * 2 + ["none"] * 3


@pytest.mark.parametrize("flips", [0, 2])
def test_the_stream_of_flips_begins_with_its_first_sample(tmp_path, flips):
    protocol, path = short_protocol(), tmp_path / "run.xdf"
    header = replace(header_of(protocol, make_plan(protocol, "1", 0)[0]), is_live=True)
    journal = Journal(path, header, protocol, 10.0)
    for tick in range(flips):
        journal.add(Row(Stream.SHOWN, 11.0 + tick, (tick,)))
        journal.flush()
    journal.close()

    shown = [s for s in pyxdf.load_xdf(path)[0] if s["info"]["name"] == ["rtbci-shown"]]

    assert [s["time_stamps"].tolist() for s in shown] == ([[11, 12]] if flips else [])
    assert JournalFile(path).ending() == "closed"
