"""The one way out of a session: its stream of events, and the filter that keeps a study blind."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from queue import SimpleQueue
from typing import Literal, Protocol

from msgspec.structs import replace

from rtbci.decisions import PhaseOutcome, Switch
from rtbci.events import Event, Marked, Opened, Parameters, Request, Seen, Values
from rtbci.scenes import CHIME, Levels, Notice, Order, Scene, Status, UseFeedback

Audience = Literal["participant", "operator"]
_HIDDEN = "Hidden while the study is blinded"


class Client(Protocol):
    """Follows a session and may control it: the terminal, the console, or a Python program.

    The processing thread calls both methods, so neither may wait.
    """

    def send(self, event: Event) -> None: ...

    def poll(self) -> Sequence[Request]:
        """Return what has been asked of the session since the last call."""


def blind(event: Event, audience: Audience, hidden: Collection[int] = ()) -> Event | None:
    """Return what an audience may have of an event in a blinded study, or None for nothing.

    A sham arm's feedback does not follow its signals, so whoever sees both can tell the arm. The
    participant therefore gets the feedback, and the operator and other programs get the signals.
    The operator cannot help seeing a trial end or a device move, so a protocol with such rules has
    `hidden` signals too, by their places among the columns.
    """
    match event:
        case Values() if hidden:
            shown = (math.nan if n in hidden else value for n, value in enumerate(event.values))
            return replace(event, values=tuple(shown))
        case Opened() if hidden:
            columns = {
                name: replace(column, about=replace(column.about, waiting=_HIDDEN))
                if n in hidden
                else column
                for n, (name, column) in enumerate(event.columns.items())
            }
            return replace(event, columns=columns)
        case Seen(Notice() as notice):  # true results would be true feedback for a sham arm
            return Seen(replace(notice, charts=()))
        case Seen(Status() as status):  # the terminal view prints it beside the feedback
            return Seen(replace(status, values={}))
        case Seen(Levels()) if audience == "operator":
            return None
        case Marked(_, CHIME.marker):  # a reward follows the feedback
            return None
        case PhaseOutcome() | Switch() | Marked(follows_outcome=True):
            return None
        case Seen(UseFeedback(is_change=True)) if audience == "operator":  # a staircase's target
            return None
        case Seen(Scene() as scene) if audience == "operator":
            return Seen(replace(scene, stimuli=tuple(s for s in scene.stimuli if not s.outcomes)))
        case Parameters(lines):
            return Parameters(tuple(replace(e, value="") if e.is_staircase else e for e in lines))
    return event


class EventStream:
    """Hands each event to every listener, at once and on the thread that publishes it."""

    def __init__(self, is_blinded: bool, hidden: Collection[int] = ()) -> None:
        self._is_blinded, self._hidden = is_blinded, hidden
        self._listeners: list[tuple[Callable[[Event], None], Audience]] = []

    def listen(self, listener: Callable[[Event], None], audience: Audience = "operator") -> None:
        self._listeners.append((listener, audience))

    def publish(self, event: Event) -> None:
        for listener, audience in self._listeners:
            passed = blind(event, audience, self._hidden) if self._is_blinded else event
            if passed is not None:
                listener(passed)

    def show(self, order: Order) -> None:
        """Publish an order for the participant's display."""
        self.publish(Seen(order))


class SlowListener(ABC):
    """Handles events on a thread of its own, for work that may wait, such as printing."""

    wanted: tuple[type, ...]  # other events are dropped at once, without waking the thread

    def __init__(self, name: str) -> None:
        self._queue: SimpleQueue[Event | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    @abstractmethod
    def handle(self, event: Event) -> None: ...

    def send(self, event: Event) -> None:
        if isinstance(event, self.wanted):
            self._queue.put(event)

    def close(self) -> None:
        """Return once every event so far has been handled."""
        self._queue.put(None)
        self._thread.join()

    def _run(self) -> None:
        while (event := self._queue.get()) is not None:
            self.handle(event)
