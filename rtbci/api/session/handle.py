"""`rtbci.Session`, as the calling program holds it."""

import atexit
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np

from rtbci.api.arguments import SomeNames, checked
from rtbci.api.session.program import (
    PROGRAM,
    ControlLine,
    FromSession,
    Planned,
    Quit,
    Reply,
    Saved,
    SessionSetup,
)
from rtbci.display.choose import DisplayKind
from rtbci.errors import InputError
from rtbci.events import Started, State, Told, Values
from rtbci.messages import Note
from rtbci.process.child import Child
from rtbci.protocol.load import Protocol, load_protocol, protocol_to_data
from rtbci.recording.parameter_supply import texts_of
from rtbci.recording.run import Run, read_run

REMINDER_SECONDS = 10.0

_log = logging.getLogger("rtbci")


@dataclass(frozen=True, kw_only=True)
class SessionTick:
    """One tick of a live run, as `Session.ticks` yields it.

    Attributes
    ----------
    run : str
        The run's name.
    time : float
        Seconds since the run began, as in signals.tsv.
    phase : str
        Empty outside the phases, as in a pause.
    values : dict of str to float
        By column of signals.tsv. NaN means no value.

    Examples
    --------
    >>> tick = rtbci.SessionTick(run="first", time=0.125, phase="rest", values={"mu": 12.5})
    >>> tick.values["mu"]
    12.5
    """

    run: str
    time: float
    phase: str
    values: dict[str, float]


class Session:
    """A live session, driven from Python. It does what ``rtbci run`` does, but writes no report.

    The session runs in a process of its own, so nothing that the caller does can make a tick
    late. Making one connects the inputs and does the preflight, and returns when the first run
    is on offer. Any thread may make it and call it.

    Leaving its ``with`` block, for whatever reason, stops it in good order: a run that is under
    way is saved as incomplete. So do `close`, Ctrl-C while a method waits, and the end of the
    calling program. Warnings for the operator go to the logger ``rtbci``.

    Parameters
    ----------
    protocol : str, path, dict or Protocol, optional
        As for `load_protocol`. Leave it out where `out` is a study, which has its own.
    rig : str or path
        A rig file, or the name of a shipped one.
    participant : str
        The participant's ID.
    out : str or path
        The folder for all participants, or a study's.
    session : str, optional
        The session's ID. By default "01", a study's next, or with `resume` the latest.
    runs : list of str, optional
        The runs to record. By default all.
    models : dict of str to path, optional
        For each decoder, the run folder whose model it starts from.
    seed : int, optional
        Of the order of trials. By default it follows from the participant and the session.
    display : {"window", "terminal", "none"}
        What the participant sees.
    console : bool or int
        Whether to serve the operator's console, or the port for it.
    unattended : bool
        Start each run by itself, and ask no questions. Otherwise each run waits for "start".
    resume : bool
        Go on with a session that did not finish.
    parameters : dict, optional
        Values for the protocol's parameters, as ``{"hand": "left"}``. Others are the
        participant's latest, or else the defaults.
    language : str, optional
        Of the participant's screen: "en", "fr", "de", "es", or one under the protocol's
        ``words``. By default the one that the session began in, or else the protocol's.

    Attributes
    ----------
    folder : Path
        The session's folder.
    console_url : str or None
    warnings : list of str
        Those for the operator so far.

    Raises
    ------
    InputError
        If an argument is wrong, or the rig does not fit the protocol.
    RtbciError
        If the preflight fails.

    Examples
    --------
    >>> fields = {
    ...     "format": 1,
    ...     "name": "resting",
    ...     "inputs": {"eeg": {"kind": "eeg"}},
    ...     "signals": {"mu": {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz"}},
    ...     "trials": {"sit": {"phases": [{"name": "rest", "duration": "1 s"}]}},
    ...     "runs": [{"name": "baseline", "trial": "sit", "repeat": 1}],
    ... }
    >>> with rtbci.Session(fields, rig="simulated", participant="01", out="live",
    ...                    display="none") as session:
    ...     session.send("start")
    ...     phases = {tick.phase for tick in session.ticks()}
    >>> (run,) = session.runs
    >>> "rest" in phases, run.summary["complete"]
    (True, True)
    """

    def __init__(
        self,
        protocol: Protocol | str | Path | Mapping[str, Any] | None = None,
        *,
        rig: str | Path,
        participant: str,
        out: str | Path,
        session: str | None = None,
        runs: Sequence[str] | None = None,
        models: Mapping[str, str | Path] | None = None,
        seed: int | None = None,
        display: DisplayKind = "window",
        console: bool | int = False,
        unattended: bool = False,
        resume: bool = False,
        parameters: Mapping[str, str | float] | None = None,
        language: str | None = None,
    ) -> None:
        port = (0 if console else None) if isinstance(console, bool | np.bool_) else console
        named = [runs] if isinstance(runs, str) else runs
        setup = SessionSetup(
            protocol=None if protocol is None else protocol_to_data(load_protocol(protocol)),
            rig=str(checked("rig", rig, Path, "a file or a shipped rig's name")),
            participant=str(checked("participant", participant, str | int, 'an ID like "01"')),
            out=checked("out", out, Path, "a folder").absolute(),
            session=checked("session", session, str | None, 'an ID like "01"'),
            runs=checked("runs", named, SomeNames | None, "a list of one or more names"),
            models=checked("models", models or {}, dict[str, Path], "a dict of run folders"),
            seed=checked("seed", seed, int | None, "a whole number"),
            display=checked("display", display, DisplayKind, '"window", "terminal" or "none"'),
            console_port=checked("console", port, int | None, "True, False or a port"),
            is_unattended=checked("unattended", unattended, bool, "True or False"),
            resume=checked("resume", resume, bool, "True or False"),
            parameters=texts_of(parameters),
            language=checked("language", language, str | None, 'a code like "fr"'),
        )
        self.warnings: list[str] = []
        self._has_operator = unattended or display != "none" or port is not None
        self._changed = threading.Condition()  # guards all that the reader thread writes
        self._state = State("closed")
        self._run_name = ""
        self._ticks: deque[SessionTick | None] = deque()  # None stands where a run is over
        self._replies: dict[int, str] = {}
        self._saved: list[Path] = []
        self._runs: list[Run] = []
        self._is_over = self._has_raised = False
        self._numbers = count()
        self._closing = threading.Lock()
        self._child = Child(PROGRAM, setup, shares_terminal=display == "terminal")
        self._take_all(self._child.receive())
        self._reader = threading.Thread(target=self._read, name="rtbci-session", daemon=True)
        self._reader.start()
        atexit.register(self._end)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            self.close()
        else:  # the caller's own exception is the one to see
            self._end(f"its Python program raised {kind.__name__}")

    @property
    def stage(self) -> str:
        """Where the session is, such as "waiting", "running", "paused" or "closed"."""
        return self._state.stage

    @property
    def allowed(self) -> tuple[str, ...]:
        """The controls that `send` would be able to give now."""
        return self._state.allowed

    @property
    def runs(self) -> list[Run]:
        """The runs that have been saved so far, incomplete ones included."""
        saved, known = list(self._saved), self._runs
        self._runs = [*known, *map(read_run, saved[len(known) :])]
        return list(self._runs)

    def send(self, control: str) -> None:
        """Give a control, as typed in the terminal, and return once it is obeyed.

        Parameters
        ----------
        control : str
            "start", "pause", "stop", "repeat", "skip", "bad C3", "good C3" or "note TEXT".

        Raises
        ------
        InputError
            If it is no control, or not allowed now. Nothing has then changed.
        """
        number = next(self._numbers)
        self._child.send(ControlLine(number, str(control)))
        self._wait_for(lambda: number in self._replies)
        if refusal := self._replies.pop(number, "The session is over."):
            raise InputError(refusal)

    def ticks(self, *, one_run: bool = False) -> Iterator[SessionTick]:
        """Yield each tick that has not yet been read, until the last run is saved.

        Ticks wait for a slow reader, and none is left out. Unless the session is `unattended`,
        each run needs its "start", and this waits meanwhile.

        Parameters
        ----------
        one_run : bool
            Yield only the newest run, and end when the next is on offer, so that the caller can
            start it. Unread ticks of earlier runs are dropped.

        Raises
        ------
        RtbciError
            If the session ended early, and not because the caller asked it to.
        """
        if one_run:
            self._drop_earlier_runs()
        while True:
            self._wait_for(lambda: bool(self._ticks), reminds=True)
            try:
                tick = self._ticks.popleft()
            except IndexError:
                if not self._is_over:  # another thread has taken it
                    continue
                self.close()
                return
            if tick is not None:
                yield tick
            elif one_run:
                return

    def wait_until_ready(self) -> bool:
        """Wait until a run is on offer, and return True. Return False if the session is over."""
        self._wait_for(lambda: self.stage == "waiting")
        if self._is_over:
            self.close()
        return not self._is_over

    def wait(self) -> list[Run]:
        """Wait until the session is over, and return its runs. It raises as `ticks` does."""
        self._wait_for(lambda: False, reminds=True)
        self.close()
        return self.runs

    def close(self) -> None:
        """Stop the session if it still runs, and wait until all is saved.

        If the session had failed and no method has said so yet, this raises RtbciError.
        """
        self._end()
        if (error := self._child.error) and not self._has_raised:
            self._has_raised = True
            raise error

    def _drop_earlier_runs(self) -> None:
        with self._changed:
            is_newest_over = self.stage == "waiting"  # then the last None is that run's own end
            for _ in range(self._ticks.count(None) - is_newest_over):
                while self._ticks.popleft() is not None:
                    pass

    def _end(self, reason: str = "its Python program closed the session") -> None:
        with self._closing:
            self._child.send(Quit(reason))
            self._child.close()
            self._reader.join()
        atexit.unregister(self._end)

    def _wait_for(self, condition: Callable[[], bool], reminds: bool = False) -> None:
        """Return when `condition` holds or the session is over."""
        reminder = time.monotonic() + REMINDER_SECONDS if reminds else math.inf
        try:
            with self._changed:
                # In short steps, since Windows delivers no Ctrl-C to a thread that waits.
                while not self._changed.wait_for(lambda: condition() or self._is_over, 0.1):
                    is_stuck = self.stage == "waiting" and not self._has_operator
                    if is_stuck and time.monotonic() > reminder:
                        reminder = math.inf
                        _log.warning(
                            "%s waits for send('start'). Use ticks(one_run=True) to get control "
                            "back after each run, or unattended=True.",
                            self._state.title,
                        )
        except KeyboardInterrupt:
            self._end("its Python program raised KeyboardInterrupt")
            raise

    def _read(self) -> None:
        try:
            while not self._child.has_ended:
                self._take_all(self._child.receive(timeout=1.0))
        finally:
            with self._changed:
                self._state, self._is_over = State("closed"), True
                self._changed.notify_all()

    def _take_all(self, messages: Sequence[FromSession]) -> None:
        with self._changed:
            for message in messages:
                self._take(message)
            self._changed.notify_all()

    def _take(self, message: FromSession) -> None:
        match message:
            case Planned():
                self.folder, self.console_url = message.folder, message.console_url
                self._columns = message.columns
            case State():
                if message.stage == "waiting" and self.stage not in ("waiting", "closed"):
                    self._ticks.append(None)
                self._state = message
            case Started():
                self._run_name = message.run.name
            case Values(elapsed=elapsed, phase=phase):
                values = dict(zip(self._columns, message.values, strict=True))
                self._ticks.append(
                    SessionTick(run=self._run_name, time=elapsed, phase=phase, values=values)
                )
            case Reply(number, refusal):
                self._replies[number] = refusal
            case Saved(folder):
                self._saved.append(folder)
            case Note(level="warning") | Told(is_warning=True):
                self.warnings.append(message.text)
                _log.warning("%s", message.text)
            case Note() | Told():
                _log.info("%s", message.text)
