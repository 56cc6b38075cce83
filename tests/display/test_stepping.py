"""`rtbci preview`: the printed list, and the keys."""

import os
import select
import subprocess
import sys

import pytest

from rtbci.display.stepping import step_through
from rtbci.display.view.preview import preview_screens
from rtbci.errors import RtbciError
from rtbci.protocol.load import load_protocol
from rtbci.scenes import Failed
from tests.support import short_fields, write_yaml

ASKING = {"questions": {"how": {"kind": "text", "ask": "How [b]was[/b] it?"}}, "ask": "how"}


@pytest.mark.parametrize("display", [[], ["--display", "none"], ["--display", "terminal"]])
def test_without_a_terminal_it_prints_a_list_and_ends(cli, tmp_path, display):
    fields = short_fields(parameters={"cue": {"options": ["Go", "Now"]}}, **ASKING)
    fields["trials"]["imagine"]["phases"][0]["show"].append({"text": "$cue"})
    protocol = write_yaml(tmp_path / "p.yaml", fields)

    status, out, _ = cli("preview", protocol, "--set", "cue=Now", *display)

    assert status == 0
    assert "2/14  only: Phase rest\n      Now [cross]\n" in out
    assert "13/14  only: Question how\n      How [b]was[/b] it?\n" in out


def test_it_names_a_value_that_it_had_to_choose_and_follows_the_rig(cli):
    assert "Shown with hand = left." in cli("preview", "stroke_orthosis")[1]
    assert "scanner" not in cli("preview", "laterality", "--rig", "simulated")[1]
    assert (
        "Waiting for the scanner" in cli("preview", "laterality", "--rig", "simulated_scanner")[1]
    )


def test_it_shows_the_language_that_is_asked_for_and_names_what_lacks_it(cli, tmp_path):
    words = {"de": {"texts": {"How [b]was[/b] it?": "Wie war es?", "left": "links"}}}
    protocol = write_yaml(tmp_path / "p.yaml", short_fields(words=words, **ASKING))

    _, out, _ = cli("preview", protocol, "--language", "de")

    assert "Wie war es?" in out and "links [feedback]" in out and "Run 1 of 1" not in out
    assert "Warning: The protocol has no translation into 'de' for 'right'" in out


def test_a_display_that_fails_ends_it():
    class Broken:
        def send(self, order):
            pass

        def poll(self):
            return [Failed("no screen")]

    with pytest.raises(RtbciError, match="no screen"):
        step_through(preview_screens(load_protocol(short_fields())), Broken())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_keys_step_both_ways_in_a_terminal_and_past_a_question(tmp_path):
    protocol = write_yaml(tmp_path / "p.yaml", short_fields(**ASKING))
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "rtbci", "preview", protocol, "--display", "terminal"]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    steps = [
        ("", "Run 1 of 1"),
        ("\x1b[D\x1b[C", "2/14  only: Phase rest"),
        (" " * 11, "How [b]was[/b] it?"),
        ("\x1b[C", "14/14  Farewell"),
        ("\x1b[D" * 2, "12/14  only: After the run"),
    ]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, env=environment, start_new_session=True, **streams) as process:
        try:
            for typed, wanted in steps:
                os.write(ours, typed.encode())
                seen = b""
                while wanted.encode() not in seen:
                    assert select.select([ours], [], [], 60)[0], (wanted, seen)
                    seen += os.read(ours, 65536)
            os.write(ours, b"\x1b")
            assert process.wait(60) == 0
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
