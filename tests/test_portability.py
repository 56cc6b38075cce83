"""What differs on Windows, as far as it can be staged on any system. No call to Windows is made."""

import ctypes
import io
import os
import subprocess
import sys
import threading
import warnings
from pathlib import Path
from unittest.mock import Mock

import pytest

from rtbci import printing, replacing
from rtbci.app.lab import Lab
from rtbci.app.running import LOG, RunningSession
from rtbci.cli import main
from rtbci.display.sound.clock import time_to_output
from rtbci.display.sound.outputs import output_called
from rtbci.display.terminal.keyboard import typed_in_console
from rtbci.display.window import focus
from rtbci.errors import InputError
from rtbci.live import terminal
from rtbci.recording.atomic import write_whole
from rtbci.recording.model_files import check_model_names
from rtbci.scenes import Focus
from rtbci.windows import ConsoleKey


def test_output_survives_an_encoding_that_lacks_a_letter(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), "cp1252"))
    monkeypatch.setattr("rtbci.cli.schema.main", lambda args: print("σ", flush=True))
    assert main(["schema", "rig"]) == 0
    assert pipe.getvalue().strip() == b"?"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252"])
def test_a_piped_control_keeps_its_letters(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdin", Mock(encoding="cp1252"))
    assert terminal._decode("note gêné".encode(encoding)) == "note gêné"


@pytest.mark.parametrize("is_console", [True, False])
def test_a_device_that_only_claims_to_be_a_terminal_is_none(monkeypatch, is_console):
    monkeypatch.setattr(os, "isatty", lambda descriptor: True)  # as for NUL
    monkeypatch.setattr(printing, "is_terminal", lambda descriptor: is_console)
    assert printing.are_terminals(Mock(isatty=lambda: True)) == is_console


def test_lines_wait_in_order_for_a_blocked_terminal(monkeypatch):
    free, printed = threading.Event(), []
    monkeypatch.setattr(printing, "tell", lambda text: free.wait(60) and printed.append(text))
    with printing.telling_without_waiting() as say:
        say("one")
        say("two")
        assert printed == []
        free.set()
    assert printed == ["one", "two"]


def test_a_python_warning_does_not_wait_for_a_blocked_terminal(monkeypatch):
    free, shown = threading.Event(), threading.Event()
    monkeypatch.setattr(warnings, "showwarning", lambda *_: free.wait(60) and shown.set())
    with terminal._warning_without_waiting():
        warnings.showwarning("overflow", RuntimeWarning, "filter.py", 1)
        assert not shown.is_set()
    free.set()
    assert shown.wait(60)


@pytest.mark.parametrize(("refusals", "content"), [(3, "new"), (99, "old")])
def test_a_file_that_is_open_is_replaced_once_it_is_free(monkeypatch, tmp_path, refusals, content):
    (path := tmp_path / "summary.json").write_text("old")
    answers, replace = iter([True] * refusals), Path.replace

    def refuse_at_first(source, target):
        if next(answers, False):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_at_first)
    monkeypatch.setattr(replacing, "time", Mock())
    if content == "old":
        with pytest.raises(PermissionError):
            write_whole(path, "new")
    else:
        write_whole(path, "new")

    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(path.name, content)]


def test_the_log_of_an_ended_session_is_emptied_if_it_is_still_open(monkeypatch, tmp_path):
    lab, unlink = Lab(tmp_path), Path.unlink
    (log := lab.state_file(LOG, make_folder=True)).write_text("rtbci: the last session's error")

    def refuse_the_log(path, missing_ok=False):
        if path == log:
            raise PermissionError(13, "Sharing violation")
        unlink(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", refuse_the_log)
    RunningSession(lab).dismiss()

    assert log.read_text() == ""


def test_lsl_gets_its_settings_from_a_path_that_liblsl_cannot_open(tmp_path):
    local = Path(os.environ["LSLAPICFG"]).read_text(encoding="utf-8")
    settings = tmp_path / "Łódź.cfg"
    settings.write_text(local.replace("[lab]", "[lab]\nSessionID = ours"), encoding="utf-8-sig")
    usual = tmp_path / "lsl_api.cfg"  # what liblsl falls back on, so that nothing leaves even then
    usual.write_text(local, encoding="utf-8")
    code = (
        "import os, pylsl, rtbci.lsl; os.remove(os.environ['LSLAPICFG']);"
        "print(pylsl.StreamOutlet(pylsl.StreamInfo(source_id='a')).get_info().session_id())"
    )
    environment = os.environ | {"LSLAPICFG": str(settings)}

    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)

    assert said.strip() == b"ours"


def test_console_keys_become_what_a_terminal_sends():
    def key(text="\0", code=0, is_down=True, repeats=1):
        return ConsoleKey(1, is_down, repeats, code, 0, ord(text), 0)

    shift, left, alt = 0x10, 0x25, 0x12
    events = [key(code=shift), key("à", repeats=2), key("à", is_down=False), key(code=left)]
    events += [key("é", alt, is_down=False), key("\ud83d"), key("\ude00")]

    assert typed_in_console(events).decode("utf-16-le") == "àà\x1b[Dé😀"
    assert (ctypes.sizeof(ConsoleKey), ConsoleKey.character.offset) == (20, 14)  # INPUT_RECORD's


def test_a_focus_that_windows_refuses_is_reported_though_the_window_seems_active(monkeypatch):
    monkeypatch.setattr(focus, "window_in_front", Mock(side_effect=[9, 9, 9, 7, 9, 7]))
    watch = focus.WindowFocus(Mock(_hwnd=7, _active=True))
    watch.take()

    reports = [watch.check(time) for time in (0.0, 0.3, 0.4, 0.5, 0.6, 0.7)]

    assert reports == [[], [Focus(False)], [], [Focus(True)], [], []]


@pytest.mark.parametrize(
    ("names", "words"), [(["mu", "Aux"], "reserves that name"), (["mu", "MU"], "by case")]
)
def test_a_model_that_windows_could_not_save_is_refused_only_there(names, words):
    check_model_names(names, "linux")
    with pytest.raises(InputError, match=words):
        check_model_names(names, "win32")


OUTPUTS = [
    {"name": name[:31] if api == "MME" else name, "api": api}  # MME cuts names short
    for api in ("MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS")
    for name in ("Speakers (Realtek High Definition Audio)", "Speakers (Scarlett 2i2 USB)")
]


@pytest.mark.parametrize(
    ("wanted", "index"),
    [("scarlett", 5), ("Realtek", 4), ("Scarlett MME", 1), ("Speakers", None), ("Motu", None)],
)
def test_a_device_that_is_listed_for_each_interface_is_one_device(wanted, index):
    assert output_called(wanted, OUTPUTS) == (None if index is None else OUTPUTS[index])


@pytest.mark.parametrize(
    ("api", "at_output", "is_dry", "ahead"),
    [
        ("Windows DirectSound", 5.0, False, 0.06),
        ("Windows DirectSound", 5.01, False, 0.06),
        ("Windows WASAPI", 5.01, False, 0.01),
        ("MME", 0.0, False, 0.06),
        ("ALSA", 5.0, True, 0.0),
    ],
)
def test_an_onset_is_not_dated_by_the_present_while_sound_is_queued(api, at_output, is_dry, ahead):
    assert time_to_output(5.0, at_output, 0.06, api, is_dry) == pytest.approx(ahead)
