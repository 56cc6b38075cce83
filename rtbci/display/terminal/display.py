"""The display in the operator's terminal, for trying things out and for working remotely."""

import sys
import threading
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack

from rich.console import Console, Group
from rich.live import Live

from rtbci.controls import LONGEST_TEXT
from rtbci.display.freezing import FreezeWatch
from rtbci.display.settings import Buttons
from rtbci.display.terminal.dashboard import control_line, dashboard
from rtbci.display.terminal.keyboard import TerminalKeys, open_keyboard
from rtbci.display.view.answering import ARROWS, Keystroke, edited
from rtbci.display.view.key_router import KeyRouter
from rtbci.display.view.layout import caption, printable
from rtbci.display.view.sequencer import Frame, FrameSequencer, View
from rtbci.lsl import now
from rtbci.printing import are_terminals
from rtbci.scenes import Failed, Key, Notice, Order, Question, Report, Status, Typed

LONGEST_LINE = 2 * LONGEST_TEXT  # so that too long a note is refused, and not silently cut
PERIOD = 1 / 20  # drawing shares the interpreter with the signals, so it is kept rare


class Terminal:
    """The `Display` of `--display terminal`.

    `send` and `poll` never wait. A thread of its own takes the orders, draws and reads
    the keys, 20 times a second. If the output is a file or a pipe, it prints a line for each notice
    and phase instead of drawing. While the terminal blocks that thread, `poll` reads the keys.
    """

    def __init__(self, buttons: Buttons | None = None, controls: bool = True) -> None:
        self._orders: deque[Order] = deque()
        self._reports: deque[Report] = deque()
        self._sequencer = FrameSequencer(buttons)
        self._keys, self._router = TerminalKeys(), KeyRouter(self._sequencer)
        self._has_controls, self._line = controls, CommandLine()
        self._status: Status | None = None
        self._drawn: tuple[View, Status | None, str | None] = (View(), None, None)
        self._steps, self._watch = 0, FreezeWatch("The terminal view")
        self._keyboard_lock = threading.Lock()
        self._stop = threading.Event()
        self._console = Console(file=sys.stdout, markup=False, emoji=False, highlight=False)
        self._live: Live | None = None
        with ExitStack() as stack:
            self._read_typed = stack.enter_context(open_keyboard())
            if are_terminals(sys.stdout) and not self._console.is_dumb_terminal:
                # What is printed meanwhile scrolls away above the picture.
                self._live = Live(
                    console=self._console,
                    auto_refresh=False,
                    transient=True,
                    redirect_stderr=are_terminals(sys.stderr),
                )
                stack.enter_context(self._live)
            self._restore = stack.pop_all()
        self._thread = threading.Thread(target=self._run, name="terminal", daemon=True)
        self._thread.start()

    def send(self, order: Order) -> None:
        if not self._stop.is_set():
            self._orders.append(order)

    def poll(self) -> list[Report]:
        if not self._stop.is_set():
            self._reports.extend(self._watch.check(now(), self._steps))
            if self._watch.is_frozen:
                self._take_keys(self._read_keyboard())
        return [self._reports.popleft() for _ in range(len(self._reports))]

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._restore.close()

    def _run(self) -> None:
        try:
            while not self._stop.wait(PERIOD - now() % PERIOD):
                self._step()
            self._step()  # the last notice is often sent just before closing
        except (Exception, SystemExit) as error:  # rich exits on a broken pipe
            self._stop.set()
            cause = f"{type(error).__name__}: {error}"
            self._reports.append(Failed(f"The terminal view failed: {cause}. Use --display none."))

    def _step(self) -> None:
        self._steps += 1
        typed = self._read_keyboard()  # before drawing, so that no reply to a new question is lost
        while self._orders:
            order = self._orders.popleft()
            self._sequencer.take(order)
            if isinstance(order, Status):
                self._status = order
            elif isinstance(order, Notice):
                self._status = None
                if not self._live:
                    _print_line(order.title, order.text, order.hint)
            elif isinstance(order, Question) and self._sequencer.form and not self._live:
                form, shown = self._sequencer.form, self._sequencer.form.shown
                listed = map("{}: {}".format, form.numbers, shown.options)
                options = form.numbers if order.kind == "scale" else listed
                _print_line(shown.ask, ", ".join(options), " … ".join(shown.labels), form.hint)
        frame = self._sequencer.frame(now(), PERIOD)
        if self._live:
            self._draw(self._live, frame.view)
        else:
            self._print_changes(frame)
        self._drawn = (frame.view, self._status, self._line.text)
        self._reports.extend(frame.reports(now()))
        self._take_keys(typed)

    @property
    def _offers_controls(self) -> bool:
        """Whether a colon opens the command line. In a free-text answer it is only a character."""
        form = self._sequencer.form
        is_writing = form and form.question.kind == "text" and not form.is_confirmed
        return self._has_controls and not is_writing

    def _read_keyboard(self) -> str:
        with self._keyboard_lock:
            return self._read_typed()

    def _take_keys(self, typed: str) -> None:
        with self._keyboard_lock:
            self._route_keys(typed, now())

    def _route_keys(self, typed: str, time: float) -> None:
        strokes = self._keys.strokes(typed, time)
        lines, others = self._line.take(strokes, self._offers_controls)
        self._reports.extend(Typed(time, line) for line in lines)
        for report in self._router.route(others, time):
            # A mouse wheel sends arrows, which a session would record as key presses.
            if not (self._has_controls and isinstance(report, Key) and report.name in ARROWS):
                self._reports.append(report)

    def _draw(self, live: Live, view: View) -> None:
        if (view, self._status, self._line.text) != self._drawn:
            width, height = self._console.size
            parts = [dashboard(view, self._status, width, height)]
            if self._offers_controls or self._line.text is not None:
                parts.append(control_line(self._line.text, width))
            live.update(Group(*parts), refresh=True)

    def _print_changes(self, frame: Frame) -> None:
        view, (before, *_) = frame.view, self._drawn
        has_new_caption = frame.onsets and caption(view) not in ("", caption(before))
        if view.phase and (
            frame.opens_scene or has_new_caption or view.text not in ("", before.text)
        ):
            _print_line(view.phase, caption(view))


class CommandLine:
    """The line in which the operator types a command. A colon opens it, and Enter sends it."""

    def __init__(self) -> None:
        self.text: str | None = None  # None while it is closed

    def take(
        self, strokes: Iterable[Keystroke], may_open: bool
    ) -> tuple[list[str], list[Keystroke]]:
        """Return the lines that were entered, and the strokes that were not meant for it."""
        lines, others = [], []
        for stroke in strokes:
            if self.text is None and may_open and stroke.text == ":":
                self.text = ""
            elif self.text is None:
                others.append(stroke)
            elif stroke.name in ("return", "escape"):
                # An empty line would mean `start`, which nobody asked for.
                if stroke.name == "return" and self.text.strip():
                    lines.append(self.text)
                self.text = None
            else:
                self.text = edited(self.text, stroke, LONGEST_LINE)
        return lines, others


def _print_line(*parts: str) -> None:
    line = " | ".join(" ".join(printable(part).split()) for part in parts if part)
    encoding = sys.stdout.encoding or "utf-8"
    print(line.encode(encoding, "replace").decode(encoding), flush=True)
