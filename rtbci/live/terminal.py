"""The terminal as a session's client: it prints events, and takes typed controls and signals."""

import os
import signal
import stat
import sys
import threading
import warnings
from _thread import interrupt_main
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from rtbci.controls import Command, parse_command
from rtbci.decisions import Switch
from rtbci.errors import InputError
from rtbci.events import Event, Left, Parameters, Piped, Refused, Request, State, Stop, Told
from rtbci.live.operator_log import log_entry
from rtbci.live.plan import SessionPlan
from rtbci.live.session import SessionOptions, run_session
from rtbci.live.stream import Client, SlowListener
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.printing import are_terminals, tell
from rtbci.recording.run import Run
from rtbci.results.overview import Result
from rtbci.rig import Rig
from rtbci.windows import stopping_when_console_closes, wait_for_pipe

CONTROLS = (
    "Controls, with Enter: start, pause, stop, repeat, skip, bad C3, good C3, note TEXT, "
    "set NAME VALUE, check."
)


def run_in_terminal(
    rig: Rig, plan: SessionPlan, options: SessionOptions, port: int | None, has_report: bool = False
) -> list[Run]:
    """Record a session as `rtbci run` does, with a console if there is a `port` for one."""
    if not plan.runs:
        for warning in plan.warnings:
            tell(f"Warning: {warning}")
        tell(f"{plan.folder}: every run is complete.")
        return []
    has_keyboard = are_terminals(sys.stdin)
    has_buttons = port is not None or options.display == "window"
    # The terminal view reads the keyboard itself.
    reads_lines = options.display != "terminal" and (has_keyboard or _is_piped())
    if not (options.is_unattended or has_keyboard or has_buttons or reads_lines):
        raise InputError(
            "nothing can start a run here, as there is no keyboard, window or console. Use a "
            "terminal, --console or --unattended."
        )
    with ExitStack() as cleanup:
        terminal = TerminalClient(options.is_unattended, reads_lines, is_only_input=not has_buttons)
        clients: list[Client] = [cleanup.enter_context(closing(terminal))]
        if port is not None:
            from rtbci.console.link import Console

            console = Console(port, is_attended=True, report_on=plan.folder if has_report else None)
            clients.append(cleanup.enter_context(closing(console)))
            tell(f"Console: {console.url}")
        with terminal.stopping_on_signals(), _warning_without_waiting():
            return run_session(rig, plan, options, clients)


class TerminalClient(SlowListener):
    """Prints from a thread of its own, so that a terminal that blocks holds up no control."""

    wanted = (State, Note, Command, Refused, Told, Result, Parameters, Switch)

    def __init__(self, is_unattended: bool, reads_lines: bool, is_only_input: bool) -> None:
        self._is_unattended = is_unattended
        self._reads_lines, self._is_only_input = reads_lines, is_only_input
        self._requests: deque[Request] = deque()
        self._is_polled = False
        self._parameters: dict[str, str] = {}  # as last printed
        self._state = State("closed")
        super().__init__("printing")

    def handle(self, event: Event) -> None:
        if isinstance(event, State):
            self._state = event
        match event:
            case State(is_kept_open=True):
                tell("No run is left. End the session in the console, or with `stop`.")
            case State("waiting", allowed) if "approve" in allowed:
                tell("Look at the ROIs in the console. Then `approve` them, `repeat` or `stop`.")
            case State("waiting", _, to_do, title):
                if event.failure:
                    tell(
                        f"Warning: run {to_do[0].name} failed, and is on offer again. "
                        f"{event.failure}"
                    )
                how = "" if self._is_unattended else " Press Enter to start."
                tell(f"{title}: {to_do[0].name}.{how}")
            case State("awaiting EEG"):
                tell("The run starts as soon as the EEG is back.")
            case Told(text, is_warning):
                tell(f"Warning: {text}" if is_warning else text)
            case Parameters(lines):
                new = [each for each in lines if self._parameters.get(each.name, "") != each.value]
                self._parameters |= {each.name: each.value for each in new}
                if new:
                    tell(f"Parameters: {'; '.join(f'{each.name} = {each.value}' for each in new)}.")
            case Switch(output=name, is_dose_reached=True):
                tell(
                    f"Output {name} has been on for as long as its `dose` allows, and stays off "
                    "for the rest of the run."
                )
            case Result():
                tell(event.digest)
            case Command(_, action, text):  # as typed, since a program may wait for this line
                tell(f"{action.capitalize()}: {text}" if text else f"{action.capitalize()}.")
            case Note() | Refused():
                what, text = log_entry(event, self._state)
                tell(f"{what.capitalize()}: {text}")

    def poll(self) -> list[Request]:
        if not self._is_polled:
            self._is_polled = True
            if self._reads_lines:
                threading.Thread(target=self._read_lines, name="terminal", daemon=True).start()
        return [self._requests.popleft() for _ in range(len(self._requests))]

    @contextmanager
    def stopping_on_signals(self) -> Iterator[None]:
        """Turn Ctrl-C, a kill and a closed terminal into an orderly stop. Main thread only."""

        def stop(number: int, _frame: object) -> None:
            if not self._is_polled:  # still connecting, which may take long and records nothing
                raise KeyboardInterrupt
            self._requests.append(Stop(f"stopped by {signal.Signals(number).name}"))

        def stop_for_closing() -> None:
            if self._is_polled:
                self._requests.append(Stop("stopped by closing the terminal"))
            else:
                interrupt_main()

        names = [n for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]
        before = {name: signal.signal(getattr(signal, name), stop) for name in names}
        if sys.platform != "win32":  # reading would suspend a background job in mid-run
            before["SIGTTIN"] = signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        try:
            with stopping_when_console_closes(stop_for_closing):
                yield
        finally:
            for name, handler in before.items():
                signal.signal(getattr(signal, name), handler)

    def _read_lines(self) -> None:
        if are_terminals(sys.stdin):
            self.send(Told(CONTROLS))
        unfinished = b""
        with suppress(OSError, ValueError):
            while typed := _read_input():
                *lines, unfinished = (unfinished[-8192:] + typed).split(b"\n")
                for line in lines:
                    self._take_line(line)
        if unfinished.strip():
            self._take_line(unfinished)
        if self._is_only_input:
            self._requests.append(Left())

    def _take_line(self, line: bytes) -> None:
        if _is_piped():
            self._requests.append(Piped())
        try:
            self._requests.append(parse_command(_decode(line), now()))
        except InputError as error:
            self.send(Told(str(error)))


@contextmanager
def _warning_without_waiting() -> Iterator[None]:
    """Python prints a warning on the thread that raises it, which may be the processing thread."""
    show = warnings.showwarning

    def show_apart(*args: Any, **options: Any) -> None:
        threading.Thread(target=show, args=args, kwargs=options, name="warning").start()

    warnings.showwarning = show_apart
    try:
        yield
    finally:
        warnings.showwarning = show


def _read_input() -> bytes:
    wait_for_pipe(sys.stdin.fileno())
    # Unbuffered: a thread that holds the lock of sys.stdin would upset the interpreter's exit.
    # Not `os.read`, which gives a Windows console's letters in another encoding than sys.stdin's.
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as file:
        return file.read(8192)


def _decode(line: bytes) -> str:
    """A pipe on Windows is said to be in the system's code page, but most programs write UTF-8."""
    try:
        return line.decode("utf-8-sig")  # PowerShell begins with a byte-order mark
    except UnicodeDecodeError:
        return line.decode(sys.stdin.encoding, errors="replace")


def _is_piped() -> bool:
    try:
        mode = os.fstat(sys.stdin.fileno()).st_mode
    except (AttributeError, OSError, ValueError):  # there is no standard input
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)
