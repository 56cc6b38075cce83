"""The process of a session that the app has started: `python -m` this, a folder, and a command.

It runs the command as `rtbci` would. In the folder it holds a lock for as long as it lives, so
that any app can tell that it does, and it leaves its exit status there.
"""

import os
import runpy
import signal
import sys
import threading
import time
from pathlib import Path

from filelock import FileLock, Timeout

LOCK, BEGUN, STOP, STATUS = "session.lock", "session.begun", "session.stop", "session.status"
SECONDS_FOR_LOCK = 2.0  # an app that looks for a session holds it for a moment
SECONDS_BETWEEN_LOOKS = 0.7


def main(folder: Path, command: list[str]) -> None:
    try:
        with FileLock(folder / LOCK, timeout=SECONDS_FOR_LOCK):
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            (folder / BEGUN).touch()
            threading.Thread(target=_await_stop, args=(folder / STOP,), daemon=True).start()
            sys.argv[1:] = command
            try:
                runpy.run_module("rtbci", run_name="__main__")
            except SystemExit as end:
                (folder / STATUS).write_text(str(end.code), encoding="ascii")
    except Timeout:
        sys.exit("rtbci: another session is running in this lab. End it first.")


def _await_stop(request: Path) -> None:
    """A file asks for the stop, since Windows has no signal that another process can send."""
    while not request.exists():
        time.sleep(SECONDS_BETWEEN_LOOKS)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)
    else:
        os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
