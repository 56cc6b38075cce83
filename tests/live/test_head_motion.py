"""A volume past the motion limit, in the signals and in the record."""

from contextlib import closing

import numpy as np
import pytest
from msgspec.structs import replace

import rtbci
from rtbci.messages import Phase, Volume
from rtbci.recording.contents import read_contents
from rtbci.recording.journal import Journal
from rtbci.recording.reader import JournalReader
from rtbci.recording.tables import rebuild
from tests.support import drive, noise, save_fif, short_protocol

PAIR = {"left": "l", "right": "r", "baseline": {"last": "2 volumes"}, "smooth": "1 volume"}
BOLD = short_protocol(
    inputs__bold={"kind": "roi", "channels": ["l", "r"], "tr": "1 s"},
    signals__lat={"kind": "bold_laterality", **PAIR},
    signals__value={"kind": "roi_value", "roi": "l"},
)
VOLUMES = [
    Volume(n + 1.0, "bold", n, (left, 50.0), 2.5 if left == 900 else 0.1, left == 900)
    for n, left in enumerate([99.0, 101.0, 900.0, 102.0, 900.0, 104.0])
]


def test_a_moved_volume_gives_no_value_and_enters_no_baseline():
    phases = [Phase("rest", 0, 3), Phase("right", 3, 3)]
    columns, _ = drive(BOLD, noise(6), phases=phases, before=VOLUMES)
    at_4_5_and_6_s = [31, 39, 47]
    assert columns["lat"][at_4_5_and_6_s] == pytest.approx([0.02, np.nan, 0.04], nan_ok=True)
    assert columns["value"][at_4_5_and_6_s] == pytest.approx([102, np.nan, 104], nan_ok=True)


def test_motion_is_read_back_and_tabled(tmp_path):
    (run,) = rtbci.replay(short_protocol(), save_fif(tmp_path / "a_raw.fif", noise(9)), tmp_path)
    assert not (run.folder / "motion.tsv").exists()
    header = replace(JournalReader(run.folder).header, protocol=BOLD.model_dump(mode="json"))
    realigned = replace(VOLUMES[1], realignment=(0.1, -0.2, 0.3, 1e-3, -2e-3, 1 / 300))
    volumes = [realigned, VOLUMES[2], Volume(4.0, "bold", 3, (1.0, 1.0))]
    with closing(Journal(tmp_path / "run.xdf", header, BOLD, 0.0)) as journal:
        for volume in volumes:
            journal.add(volume)
    assert read_contents(JournalReader(tmp_path))[0].volumes == volumes
    rebuild(tmp_path)
    table = tmp_path / "motion.tsv"
    columns, first, second = (line.split("\t") for line in table.read_text().splitlines())
    assert columns[4:] == ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"]
    assert first == ["bold", "1", "0.1", "0", *map(repr, realigned.realignment)]
    assert second == ["bold", "2", "2.5", "1", *["n/a"] * 6]
    # Earlier releases wrote only the first four columns.
    table.write_text("".join("\t".join(row[:4]) + "\n" for row in (columns, first, second)))
    assert rtbci.verify(tmp_path).faults == ()
