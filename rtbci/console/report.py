"""Has the session's report written while the session waits after its last run."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from rtbci.console.wire import Report, ReportStatus
from rtbci.controls import Command
from rtbci.events import Closed, Event, State
from rtbci.process.child import UTF8_OUTPUT


class SessionReport:
    """Runs `rtbci report` on the session's folder, which keeps a study blind as it always does.

    That takes seconds, so it has a process of its own, which is ended if a run is put up again.
    The session starts it, as a child of the server would inherit the server's low priority.
    """

    def __init__(self, folder: Path | None) -> None:
        """Without a folder there is to be no report."""
        self._folder = folder
        self._status: ReportStatus = "none"
        self._failure = ""
        self._has_runs = self._is_due = False
        self._writer: tuple[subprocess.Popen[bytes], IO[bytes]] | None = None

    def follow(self, updates: Iterable[Event]) -> None:
        """Take the session's newest events. Call this often, with or without any."""
        for update in updates:
            self._take(update)
        self._tend()

    def _take(self, update: Event) -> None:
        match update:
            case State(is_kept_open=True) if self._status == "none":
                self._has_runs = any(run.outcome != "skipped" for run in update.past)
                if self._folder and self._has_runs:
                    self._status, self._is_due = "writing", True
            case State() if update.stage not in ("finished", "closed"):
                self._has_runs |= update.stage == "summing up"
                self.close()
            case Command(action="note") if self._status != "none":  # the report lists the notes
                self.close()
                self._status, self._is_due = "writing", True
            case Closed():
                self.close()
                self._status = "on disk" if self._folder and self._has_runs else "none"

    def _tend(self) -> None:
        """Start the writing that is due, or learn how it has ended."""
        if self._is_due:
            self._is_due = False
            self._start()
        elif self._writer and (status := self._writer[0].poll()) is not None:
            errors = self._writer[1]
            errors.seek(0)
            lines = errors.read().decode(errors="replace").strip().splitlines()
            self.close()
            self._status = "failed" if status else "ready"
            self._failure = lines[-1].removeprefix("rtbci: ") if lines else "its program was ended"

    def describe(self) -> Report:
        path = str(self._folder / "report.html") if self._folder else ""
        return Report(self._status, path, self._failure if self._status == "failed" else "")

    def close(self) -> None:
        if self._writer:
            process, errors = self._writer
            process.kill()
            process.wait()
            errors.close()
        self._writer, self._status, self._is_due = None, "none", False

    def _start(self) -> None:
        command = [sys.executable, "-m", "rtbci", "report", str(self._folder)]
        try:
            errors = tempfile.TemporaryFile()  # noqa: SIM115 - a pipe that nobody reads could fill
            quiet = subprocess.DEVNULL
            process = subprocess.Popen(
                command, stdin=quiet, stdout=quiet, stderr=errors, env=os.environ | UTF8_OUTPUT
            )
        except OSError as error:
            self._status, self._failure = "failed", str(error)
        else:
            self._writer = process, errors
