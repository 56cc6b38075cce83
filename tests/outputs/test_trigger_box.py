"""A pseudo-terminal stands in for the box."""

import os
import select
from contextlib import closing
from types import SimpleNamespace

import pytest

from rtbci.errors import InputError
from rtbci.messages import Marker
from rtbci.outputs import lsl_outlets
from rtbci.outputs.trigger_box import TriggerBox, TriggerBoxSettings
from tests.support import short_protocol, wait_for


def open_box(port, warnings, **codes):
    settings = TriggerBoxSettings(port=str(port), codes=codes or {"left": 10, "rest": 255})
    return closing(TriggerBox(settings, short_protocol(), "rig 'test'", warnings.append))


def plug_in(link):
    pytest.importorskip("termios")
    ours, theirs = os.openpty()
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(theirs))
    return ours, theirs


def test_codes_are_pulses_and_a_box_can_be_unplugged_and_plugged_in_again(tmp_path):
    port, warnings = tmp_path / "box", []
    ends = plug_in(port)

    def pulse_of(phase):
        def has_come():
            box.send("right")  # which has no code
            box.send(phase)
            return select.select(ends[:1], [], [], 1)[0]

        wait_for(has_come)
        return os.read(ends[0], 1) + os.read(ends[0], 1)

    with open_box(port, warnings) as box:
        assert pulse_of("left") == b"\n\0"
        port.unlink()
        for end in ends:
            os.close(end)
        wait_for(lambda: box.send("rest") or any("is lost" in text for text in warnings))
        ends = plug_in(port)
        assert pulse_of("rest") == b"\xff\0"
    for end in ends:
        os.close(end)
    assert sum("is lost" in text for text in warnings) == 1
    assert any("is back" in text for text in warnings)


@pytest.mark.parametrize(
    ("phase", "words"), [("left", "cannot open .*Plug the box in"), ("lift", "Did you mean 'left'")]
)
def test_a_missing_port_or_an_unknown_phase_is_refused(tmp_path, phase, words):
    with pytest.raises(InputError, match=f"rig 'test'.*{words}"):
        open_box(tmp_path / "absent", [], **{phase: 1})


def test_a_stimulus_with_a_phases_name_sends_no_pulse(monkeypatch):
    sent, box = [], SimpleNamespace(close=lambda: None)
    box.send = sent.append
    monkeypatch.setattr(lsl_outlets, "TriggerBox", lambda *_: box)
    settings = TriggerBoxSettings(port="none", codes={"cross": 1})
    with closing(lsl_outlets.Outlets(short_protocol(), settings, "rig")) as outlets:
        outlets.mark(Marker(1.0, "cross"), is_phase=True)
        outlets.mark(Marker(1.0, "cross"), is_phase=False)
    assert sent == ["cross"]
