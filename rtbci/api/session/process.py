"""The process behind `rtbci.Session`. It has its own interpreter, which no caller can hold up."""

import signal
from collections import deque
from contextlib import ExitStack, closing
from pathlib import Path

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
from rtbci.controls import Command, parse_command
from rtbci.errors import InputError
from rtbci.events import Event, Refused, Request, Started, State, Stop, Told, Values
from rtbci.live.plan import plan_session
from rtbci.live.session import SessionOptions, SessionStopped, run_session
from rtbci.live.stream import Client
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.process.parent import Parent, serve
from rtbci.protocol.load import protocol_from_data
from rtbci.results.overview import Result
from rtbci.rig import load_rig


def main(setup: SessionSetup, parent: Parent[ControlLine | Quit, FromSession]) -> None:
    rig = load_rig(setup.rig)
    plan = plan_session(
        protocol_from_data(setup.protocol) if setup.protocol else None,
        setup.out,
        setup.participant,
        setup.session,
        names=setup.runs,
        seed=setup.seed,
        model_paths=setup.models,
        resume=setup.resume,
        parameters=setup.parameters,
        language=setup.language,
    )
    with ExitStack() as cleanup:
        cleanup.callback(plan.close)
        caller = cleanup.enter_context(closing(PythonClient(parent)))
        clients: list[Client] = [caller]
        url = None
        if setup.console_port is not None and plan.runs:
            from rtbci.console.link import Console

            clients.append(console := cleanup.enter_context(closing(Console(setup.console_port))))
            url = console.url
        parent.send(Planned(plan.folder, list(plan.protocol.columns()), url))
        if not plan.runs:
            for warning in plan.warnings:
                parent.send(Told(warning, is_warning=True))
            parent.ready()
            return
        try:
            run_session(rig, plan, SessionOptions(setup.display, setup.is_unattended), clients)
        except SessionStopped as stopped:
            if stopped.__cause__ or not caller.has_asked_to_stop:
                raise


class PythonClient:
    """The calling program as a client of the session. The processing thread calls this."""

    def __init__(self, parent: Parent[ControlLine | Quit, FromSession]) -> None:
        self._parent = parent
        self._is_open = self.has_asked_to_stop = False
        self._unanswered: deque[tuple[Command, int]] = deque()
        self._replies: list[Reply] = []
        self._requests: deque[Request] = deque()
        signal.signal(signal.SIGTERM, lambda *_: self._requests.append(Stop("stopped by SIGTERM")))

    def send(self, event: Event) -> None:
        match event:
            case State() | Started() | Values() | Note() | Told():
                self._parent.send(event)
            case Result():
                self._parent.send(Saved(Path(event.folder)))
            case Command():
                self._reply_to(event, "")
            case Refused(command, reason):
                self._reply_to(command, reason)

    def poll(self) -> list[Request]:
        if not self._is_open:  # the first poll: the inputs are connected, and a run is on offer
            self._is_open = True
            self._parent.ready()
        self._send_replies()
        for message in self._parent.receive():
            if isinstance(message, Quit):
                self._stop(message.reason)
            else:
                self._take(message)
        if not (self._parent.is_there() or self.has_asked_to_stop):
            self._stop("its Python program ended")
        return [self._requests.popleft() for _ in range(len(self._requests))]

    def close(self) -> None:
        self._send_replies()

    def _take(self, line: ControlLine) -> None:
        try:
            command = parse_command(line.text, now())
        except InputError as error:
            self._replies.append(Reply(line.number, str(error)))
        else:
            self.has_asked_to_stop |= command.action == "stop"
            self._unanswered.append((command, line.number))
            self._requests.append(command)

    def _stop(self, reason: str) -> None:
        self.has_asked_to_stop = True
        self._requests.append(Stop(reason))

    def _reply_to(self, command: Command, refusal: str) -> None:
        if self._unanswered and self._unanswered[0][0] is command:  # and not the console's
            self._replies.append(Reply(self._unanswered.popleft()[1], refusal))

    def _send_replies(self) -> None:
        # Replies wait for the next poll, so that the caller has by then heard of the new stage.
        while self._replies:
            self._parent.send(self._replies.pop(0))


if __name__ == "__main__":
    serve(PROGRAM, main)
