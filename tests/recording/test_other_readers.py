"""What MNELAB and libxdf take from a run.xdf: its date, its extent and its units."""

from datetime import datetime

import numpy as np
import pyxdf
from msgspec.structs import replace

from rtbci.files.description import describe_eeg
from rtbci.messages import Samples
from rtbci.protocol.plan import make_plan
from rtbci.recording.journal import Journal
from tests.recording.sessions import header_of
from tests.support import short_protocol


def test_date_footers_and_units(tmp_path):
    protocol, labels = short_protocol(), ["C3", "EOG", "Counter", "Trigger"]
    eeg = describe_eeg("amp", labels, ["uV"] * 4, [""] * 4, 250, "float64")
    begun = datetime.fromisoformat("2026-03-04T05:06:07.5+01:00")
    header = replace(header_of(protocol, make_plan(protocol, "1", 0)[0]), eeg=eeg, begun=begun)
    journal = Journal(tmp_path / "run.xdf", header, protocol, 1783.0)
    journal.add(Samples(1783 + np.arange(1501) / 250, np.zeros((1501, 4))))
    journal.close()

    streams, file_header = pyxdf.load_xdf(tmp_path / "run.xdf")

    assert file_header["info"]["datetime"] == ["2026-03-04T05:06:07+0100"]
    footers = [stream["footer"]["info"] for stream in streams]
    assert any(footer["sample_count"] == ["0"] for footer in footers)
    assert min(float(footer["first_timestamp"][0]) for footer in footers) == 1783
    assert max(float(footer["last_timestamp"][0]) for footer in footers) == 1789
    channels = streams[0]["info"]["desc"][0]["channels"][0]["channel"]
    assert [each["unit"][0] for each in channels] == ["microvolts", "microvolts", "none", "none"]
