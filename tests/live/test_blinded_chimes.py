"""Beside the real signals, the times of rewards would tell real feedback from sham."""

import pytest
import pyxdf

from rtbci.display.headless import Headless
from rtbci.live.plan import SessionPlan
from rtbci.lsl import now
from rtbci.recording.contents import read_contents
from rtbci.recording.reader import JournalReader
from rtbci.scenes import CHIME, Onset
from tests.support import Sender, noise, run_folder, session_arguments, short_fields


@pytest.mark.parametrize("is_blinded", [False, True])
def test_a_chime_is_journalled_but_marked_only_without_blinding(
    tmp_path, cli, monkeypatch, is_blinded
):
    monkeypatch.setattr(SessionPlan, "is_blinded", is_blinded)
    monkeypatch.setattr(Headless, "poll", lambda _: [Onset(now(), now(), CHIME.marker)])
    with Sender(noise(30)) as sender:
        fields = short_fields(runs__0__repeat=1)
        assert cli(*session_arguments(tmp_path, sender.source, fields))[0] == 0
    contents, _ = read_contents(JournalReader(run_folder(tmp_path)))
    assert (bool(contents.onsets), contents.cue_onsets) == (True, [])
    (markers,), _ = pyxdf.load_xdf(contents.journal.path, [{"name": "rtbci-markers"}])
    assert ([CHIME.marker] in markers["time_series"]) != is_blinded
