"""What only Windows needs. Elsewhere each call to the system does nothing, or the usual thing."""

import ctypes
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from ctypes import byref, c_int32, c_uint16, c_uint32, c_uint64, c_void_p

if sys.platform == "win32":
    import _winapi
    import msvcrt

    _kernel = ctypes.WinDLL("kernel32")  # not `windll`, whose signatures other packages change

_CTRL_CLOSE_EVENT = 2
_KEY_EVENT = 1
_PER_MONITOR_DPI_AWARE = 2
_POWER_THROTTLING = 4
_SLOWER_CORES, _COARSE_TIMERS = 0x1, 0x4  # what power throttling may impose
_UNIX_EPOCH = 116_444_736_000_000_000  # in steps of 100 ns since 1601
_SECONDS_BETWEEN_PEEKS = 0.01
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)


class ConsoleKey(ctypes.Structure):
    """Windows' INPUT_RECORD, as it is laid out for a key."""

    _fields_ = (
        ("event", c_uint16),
        ("is_down", c_int32),
        ("repeats", c_uint16),
        ("key", c_uint16),
        ("scan_code", c_uint16),
        ("character", c_uint16),  # one unit of UTF-16, or 0 for a key that types nothing
        ("modifiers", c_uint32),
    )


def is_reserved_name(stem: str) -> bool:
    """Whether Windows takes a file of this name for a device, whatever its suffix."""
    return bool(_DEVICES.fullmatch(stem))


def is_terminal(descriptor: int) -> bool:
    """Like `os.isatty`, which on Windows is also true of NUL and of serial ports."""
    if sys.platform == "win32" and os.isatty(descriptor):
        return bool(_kernel.GetConsoleMode(_handle(descriptor), byref(c_uint32())))
    return os.isatty(descriptor)


def console_keys() -> list[ConsoleKey]:
    """Return the key events that wait in the console on standard input."""
    if sys.platform == "win32":
        console, count = _handle(0), c_uint32()
        if _kernel.GetNumberOfConsoleInputEvents(console, byref(count)) and count.value:
            records = (ConsoleKey * count.value)()
            _kernel.ReadConsoleInputW(console, records, len(records), byref(count))
            return [each for each in records[: count.value] if each.event == _KEY_EVENT]
    return []


def wait_for_pipe(descriptor: int) -> None:
    """Return when a read will not have to wait, or at once if this is no pipe.

    While a thread waits in a read of standard input, Windows holds up whatever else touches it,
    and so the import of many compiled packages.
    """
    if sys.platform == "win32":
        with suppress(OSError):  # no pipe, or its end
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                time.sleep(_SECONDS_BETWEEN_PEEKS)


@contextmanager
def stopping_when_console_closes(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` from another thread if the console is closed, and live until the block ends.

    Windows ends the process as soon as its handler returns, and after 5 s in any case. Python's
    own handler, for SIGBREAK, returns before any Python code has run.
    """
    is_over = threading.Event()

    def handle(event: int) -> bool:
        if event == _CTRL_CLOSE_EVENT:
            stop()
            is_over.wait()
        return False  # the next handler has it, so Ctrl-C still reaches Python

    if sys.platform == "win32":
        handler = ctypes.WINFUNCTYPE(c_int32, c_uint32)(handle)
        _kernel.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        is_over.set()  # first, as removing a handler waits until it has returned
        if sys.platform == "win32":
            _kernel.SetConsoleCtrlHandler(handler, False)


def use_fine_timers() -> None:
    """Let this process's waits end on the millisecond, and not at the next step of 15.6 ms."""
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)
        # Windows 11 would take that back while our window is covered or minimised.
        state = (c_uint32 * 3)(1, _SLOWER_CORES | _COARSE_TIMERS, 0)  # version, which, all off
        with suppress(AttributeError):
            this_process = c_void_p(-1)
            _kernel.SetProcessInformation(
                this_process, _POWER_THROTTLING, state, ctypes.sizeof(state)
            )


def unix_time() -> float:
    """Like `time.time`, which on Windows steps by up to 15.6 ms before Python 3.13."""
    if sys.platform == "win32":
        steps = c_uint64()
        _kernel.GetSystemTimePreciseAsFileTime(byref(steps))
        return (steps.value - _UNIX_EPOCH) / 1e7
    return time.time()


def use_real_pixels() -> None:
    """Keep Windows from stretching our windows on a scaled screen. Call it before any opens."""
    if sys.platform == "win32":
        ctypes.WinDLL("shcore").SetProcessDpiAwareness(_PER_MONITOR_DPI_AWARE)


def allow_taking_focus() -> None:
    """Windows gives the focus only to the process of the last input, so make an empty one."""
    if sys.platform == "win32":
        ctypes.WinDLL("user32").mouse_event(0, 0, 0, 0, None)


def window_in_front() -> int | None:
    """Return the handle of the window that gets the keys, 0 for none, or None outside Windows."""
    if sys.platform == "win32":
        return int(ctypes.windll.user32.GetForegroundWindow() or 0)
    return None


def _handle(descriptor: int) -> c_void_p:
    if sys.platform == "win32":
        return c_void_p(msvcrt.get_osfhandle(descriptor))
    raise OSError("only Windows has handles")
