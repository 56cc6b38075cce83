"""Starts a session as a process that outlives the app, and finds it again.

All that is known of it is in files, so any app on the same folder sees the same.
"""

import os
import re
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec
from filelock import FileLock, Timeout

from rtbci.app import detached
from rtbci.app.lab import Lab
from rtbci.console.serving import HOST
from rtbci.errors import InputError
from rtbci.recording.atomic import write_whole
from rtbci.recording.folders import run_folders, session_folder

ABOUT, LOG, TURN = "session.json", "session.log", "turn.lock"
KILLED = (
    "The session's process crashed or was ended from outside, or the computer stopped. "
    "Whatever it had recorded is kept. Open the session again to go on."
)

_LINK = re.compile(rf"^Console: (http://{re.escape(HOST)}:(\d{{1,5}})/[\w-]+/)\s", re.MULTILINE)
_ERROR = re.compile(r"^rtbci: (.*)", re.MULTILINE | re.DOTALL)
# On Windows, closing the app's console would end every process in it.
_DETACHED = sum(getattr(subprocess, n, 0) for n in ("CREATE_NO_WINDOW", "CREATE_NEW_PROCESS_GROUP"))


class About(msgspec.Struct, frozen=True):
    study: str  # its folder in the lab's, or empty
    participant: str
    session: str
    protocol: str
    rig: str


class Status(msgspec.Struct, frozen=True):
    about: About
    stage: Literal["opening", "open", "closing", "ended", "failed"]  # open: its console answers
    console: str = ""
    error: str = ""
    has_runs: bool = False

    @property
    def is_running(self) -> bool:
        return self.stage not in ("ended", "failed")


class RunningSession:
    """The lab's one session: the one that runs, or the last until it is dismissed."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab

    def status(self) -> Status | None:
        if not self._lab.state_file(ABOUT).exists():
            return None
        with self._turn():
            return self._status()

    def start(self, about: About, command: Sequence[str]) -> None:
        with self._turn():
            if self._is_alive():
                raise InputError("A session is already running. End it first, under Session.")
            self._clear()
            folder = self._lab.state_file(ABOUT).parent
            write_whole(self._lab.state_file(ABOUT), msgspec.json.encode(about))
            # The log holds the console's link, which is as good as a password.
            with open(self._lab.state_file(LOG), "ab", opener=_for_owner) as log:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", detached.__name__, str(folder), *command],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    cwd=self._lab.root,
                    env={**os.environ, "PYTHONIOENCODING": "utf-8"},
                    start_new_session=True,
                    creationflags=_DETACHED,
                )
            threading.Thread(target=process.wait, name="session's exit", daemon=True).start()
            while process.returncode is None and not (folder / detached.BEGUN).exists():
                time.sleep(0.02)

    def stop(self) -> None:
        """Ask for an orderly stop, as Ctrl+C does. It needs no console."""
        self._lab.state_file(detached.STOP, make_folder=True).touch()

    def dismiss(self) -> None:
        with self._turn():
            if not self._is_alive():
                self._clear()

    def _turn(self) -> FileLock:
        """One look or start at a time, among all apps: looking takes the session's lock too."""
        return FileLock(self._lab.state_file(TURN, make_folder=True))

    def _is_alive(self) -> bool:
        try:
            with FileLock(self._lab.state_file(detached.LOCK), timeout=0):
                return False
        except Timeout:
            return True

    def _clear(self) -> None:
        for name in (ABOUT, detached.BEGUN, detached.STOP, detached.STATUS):
            self._lab.state_file(name).unlink(missing_ok=True)
        log = self._lab.state_file(LOG)
        try:
            log.unlink(missing_ok=True)
        except PermissionError:  # Windows deletes no file that a process still has open
            log.write_bytes(b"")

    def _read(self, name: str) -> str:
        with suppress(FileNotFoundError):
            return self._lab.state_file(name).read_text(encoding="utf-8", errors="replace")
        return ""

    def _status(self) -> Status | None:
        try:
            about = msgspec.json.decode(self._read(ABOUT), type=About)
        except msgspec.DecodeError:
            return None
        is_alive, log = self._is_alive(), self._read(LOG)
        if is_alive:
            if not (link := _LINK.search(log)):
                return Status(about, "opening")
            return Status(about, "open", link[1]) if _listens(link[2]) else Status(about, "closing")
        folder = session_folder(Path(about.study), about.participant, about.session)
        has_runs = bool(run_folders(self._lab.path(folder)))
        if self._read(detached.STATUS) == "0":
            return Status(about, "ended", has_runs=has_runs)
        return Status(about, "failed", "", _cause_in(log), has_runs)


def _cause_in(log: str) -> str:
    """Return the command's last words, with the page's names for its flag and its signal."""
    if not (error := _ERROR.search(log)):
        return KILLED
    return error[1].strip().replace("--resume", "Resume").replace("by SIGTERM", "on request")


def _for_owner(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _listens(port: str) -> bool:
    with suppress(OSError), socket.create_connection((HOST, int(port)), timeout=1):
        return True
    return False
