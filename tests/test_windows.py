"""The calls to Windows itself. On Linux, `scripts/try_windows` runs these under Wine."""

import os
import subprocess
import sys
import threading
import time
from textwrap import dedent

import pytest

from rtbci import windows

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="it calls Windows")

PRELUDE = """
import ctypes, msvcrt, os, threading, time
from ctypes import byref, c_uint32, c_void_p
from rtbci import windows
kernel = ctypes.WinDLL("kernelbase")
os.dup2(os.open("CONIN$", os.O_RDWR), 0)
"""


def in_own_console(code):
    """Return the words that `code` prints. It reads from a console that nothing else uses."""
    done = subprocess.run(
        [sys.executable, "-u", "-c", PRELUDE + dedent(code)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        creationflags=subprocess.CREATE_NO_WINDOW,
        timeout=120,
    )
    assert not done.stderr
    return done.stdout.split()


def test_a_console_is_a_terminal_and_nul_is_none():
    code = "print(windows.is_terminal(0), windows.is_terminal(os.open('NUL', os.O_RDONLY)))"
    assert in_own_console(code) == ["True", "False"]


def test_keys_are_read_from_the_console_once():
    code = r"""
        from rtbci.display.terminal.keyboard import typed_in_console
        key, focus_event = windows.ConsoleKey, 0x10
        events = key(1, 1, 1, 0, 0, 0x141), key(focus_event), key(1, 1, 1, 0x25)
        console = c_void_p(msvcrt.get_osfhandle(0))
        kernel.WriteConsoleInputW(console, (key * 3)(*events), 3, byref(c_uint32()))
        for _ in range(2):
            print(ascii(typed_in_console(windows.console_keys()).decode("utf-16-le")))
    """
    assert in_own_console(code) == [ascii("Ł\x1b[D"), "''"]


def test_a_closed_console_stops_the_run_and_waits_for_it():
    code = """
        stopped = threading.Event()
        with windows.stopping_when_console_closes(stopped.set):
            # Windows tells of a closed console by starting a thread in this function.
            threading.Thread(target=kernel.CtrlRoutine, args=[2]).start()
            print(stopped.wait(60))
            time.sleep(0.5)
            print("saved")
    """
    assert in_own_console(code) == ["True", "saved"]


def test_ctrl_c_still_reaches_python():
    code = """
        kernel.SetConsoleCtrlHandler(None, False)  # as a parent may pass on that it ignores Ctrl-C
        with windows.stopping_when_console_closes(lambda: print("closed")):
            try:
                kernel.GenerateConsoleCtrlEvent(0, 0)
                time.sleep(60)
            except KeyboardInterrupt:
                print("interrupted")
    """
    assert in_own_console(code) == ["interrupted"]


@pytest.mark.parametrize("sent", [b"stop", b""])
def test_a_pipe_is_waited_for_until_it_has_data_or_ends(sent):
    reader, writer = os.pipe()
    waiting = threading.Thread(target=windows.wait_for_pipe, args=[reader], daemon=True)
    waiting.start()
    waiting.join(0.2)
    assert waiting.is_alive()

    os.write(writer, sent)
    os.close(writer)
    waiting.join(60)

    assert not waiting.is_alive()
    assert os.read(reader, 9) == sent
    os.close(reader)


def test_the_precise_clock_tells_unix_time():
    step = 0.016  # of the coarse clock
    assert time.time() - step <= windows.unix_time() <= time.time() + step


def test_real_pixels_are_granted():
    code = """
        windows.use_real_pixels()
        ctypes.WinDLL("shcore").GetProcessDpiAwareness(None, byref(awareness := c_uint32()))
        print(awareness.value)
    """
    assert in_own_console(code) == ["2"]  # per monitor
