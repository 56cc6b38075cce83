"""Where a replay's phases come from, and what it says when they may be wrong."""

import shutil

import numpy as np
import pytest

import rtbci
from rtbci.analysis.loading import ReadOptions, load_run
from rtbci.files.markers import parse_marker_map
from rtbci.protocol.plan import make_plan
from tests.recording.sessions import record
from tests.support import noise, save_fif, short_fields, short_protocol, write_yaml

PROTOCOL = short_protocol(
    signals={k: v for k, v in short_fields()["signals"].items() if k != "skill"}
)
RUN = make_plan(PROTOCOL, "1", 11)[0]
CUES = [(0, "T0"), (1, "T1"), (2, "T0"), (3, "T2"), (4, "T0"), (5, "T1"), (6, "T0"), (7, "T2")]


@pytest.mark.parametrize(
    "mishap", [{}, {"pause": (2.0, 5.0)}, {"lost": range(300, 800)}, {"reason": "it was skipped"}]
)
def test_a_run_of_our_own_keeps_its_phases(tmp_path, mishap):
    assert RUN.phases != make_plan(PROTOCOL, "1", 0)[0].phases  # as the replay's seed would have it
    recorded = rtbci.read_run(record(tmp_path, PROTOCOL, RUN, **mishap))
    (again,) = rtbci.replay(PROTOCOL, recorded.folder, tmp_path / "again")
    assert (again.events, again.phase) == (recorded.events, recorded.phase)
    assert ("" in again.phase[:-1]) == ("pause" in mishap)
    assert again.summary["complete"] == ("reason" not in mishap)
    np.testing.assert_equal(again.signals, recorded.signals)
    assert rtbci.verify(again.folder).passed


def test_phases_that_the_protocol_lacks_are_named(tmp_path):
    feet = short_protocol(trials__imagine__vary__hand=["left", "feet"], signals=PROTOCOL.signals)
    with pytest.raises(rtbci.InputError, match=r"phases right, which the protocol lacks.*markers"):
        rtbci.replay(feet, record(tmp_path, PROTOCOL, RUN), tmp_path / "again")
    assert not (tmp_path / "again").exists()


def test_an_altered_journal_is_refused_under_any_name(tmp_path, cli):
    journal = record(tmp_path / "in", PROTOCOL, RUN) / "run.xdf"
    content = bytearray(journal.read_bytes())
    content[content.index(noise(9)[900, 2].tobytes())] ^= 1
    journal.write_bytes(content)
    protocol = write_yaml(tmp_path / "p.yaml", short_fields())
    for path in (journal, shutil.copy(journal, tmp_path / "copy.xdf")):
        status, _, error = cli("replay", protocol, path, "--markers=rest", "--out", tmp_path / "o")
        assert (status, "changed or damaged" in error) == (1, True)
        with pytest.raises(rtbci.RtbciError, match="changed or damaged"):
            load_run(path, ReadOptions())
    assert not (tmp_path / "o").exists()
    status, _, error = cli("export", journal.parent, "--bids", tmp_path / "bids")
    assert (status, "changed or damaged" in error) == (1, True)


def test_a_cue_that_is_left_out_is_named_and_can_end_a_phase(tmp_path):
    others = [(0.5, "SyncStatus/Sync On"), (3.0, "arrow"), *((n / 4, "R128") for n in range(36))]
    file = save_fif(tmp_path / "a_raw.fif", noise(9), markers=CUES + others)
    (run,) = rtbci.replay(PROTOCOL, file, tmp_path, markers="T0=rest,T2=right")
    (warning,) = run.summary["run"]["notes"]
    assert "leaves out T1 (2 times), so what follows counts as rest" in warning
    assert warning in load_run(file, ReadOptions({"T0": "rest", "T2": "right"})).notes

    markers = "T0=rest,T2=right,T1=-"
    (run,) = rtbci.replay(PROTOCOL, file, tmp_path, markers=markers)
    expected = [(0, 1), (2, 1), (3, 1), (4, 1), (6, 1), (7, 2)]
    assert [(event["onset"], event["duration"]) for event in run.events] == expected
    assert (set(run.phase[8:16]), run.summary["run"]["notes"]) == ({""}, [])
    loaded = load_run(file, ReadOptions(parse_marker_map(markers)))
    assert [(phase.onset, phase.duration) for phase in loaded.phases] == expected
