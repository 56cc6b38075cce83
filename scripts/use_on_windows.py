"""Records, kills, resumes and exports sessions, as an operator would. `try_windows` runs this.

Its argument is an empty folder to work in. It needs the extras `all` and `dev`.
"""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import mne_bids
import psutil
from websockets.sync.client import ClientConnection, connect

from rtbci.config.shipped import shipped_folder

PATIENCE = 600
RTBCI = [sys.executable, "-m", "rtbci"]
UTF8 = os.environ | {"PYTHONIOENCODING": "utf-8"}
NOTE = "Łucja coughed, σ rose"
RUN = "EEG-fMRI-NF"


def expect(is_so: object, what: str, evidence: object = "") -> None:
    if not is_so:
        sys.exit(f"FAILED: {what}\n{evidence}")
    print(f"ok: {what}", flush=True)


def wait_for(condition: Callable[[], Any], what: str) -> Any:
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        if time.monotonic() > deadline:
            sys.exit(f"FAILED: waited {PATIENCE} s for {what}")
        time.sleep(0.5)
    return result


def call(*arguments: str) -> str:
    """Run a command that must succeed. Its output is a pipe in the system's own encoding."""
    done = subprocess.run(
        [*RTBCI, *arguments], stdin=subprocess.DEVNULL, capture_output=True, timeout=PATIENCE
    )
    said = (done.stdout + done.stderr).decode("ascii", "replace")
    expect(done.returncode == 0, f"rtbci {' '.join(arguments)}", said)
    return said


@contextmanager
def serving(*arguments: str) -> Iterator[tuple[subprocess.Popen[bytes], str]]:
    """Start a command, and give its process and the link that it prints. Then kill it."""
    log = Path(f"{arguments[0]}.log")
    with log.open("wb") as file:
        process = subprocess.Popen(
            [*RTBCI, *arguments], stdin=subprocess.DEVNULL, stdout=file, stderr=file, env=UTF8
        )

    def link() -> str | None:
        said = log.read_text(encoding="utf-8", errors="replace")
        if process.poll() is not None:
            sys.exit(f"FAILED: rtbci {arguments[0]} ended early\n{said}")
        found = re.search(r"(http://127\.0\.0\.1:\S+/)\s", said)
        return found[1] if found else None

    try:
        yield process, wait_for(link, "a link")
    finally:
        process.kill()
        process.wait()


def request(link: str, path: str = "", body: str | None = None) -> bytes:
    url = urlsplit(link)
    connection = HTTPConnection(url.netloc, timeout=PATIENCE)
    connection.request("GET" if body is None else "POST", url.path + path, body)
    response = connection.getresponse()
    content = response.read()
    connection.close()
    if response.status != 200:
        sys.exit(f"FAILED: /{path} answered {response.status}\n{content!r}")
    return content


def ask(app: str, name: str, /, **fields: object) -> Any:
    return json.loads(request(app, f"api/{name}", json.dumps(fields)))


def open_console(link: str) -> ClientConnection:
    """Connect as the operator's page does."""
    expect(b"<title>" in request(link), "the console serves its page")
    origin: Any = f"http://{urlsplit(link).netloc}"
    address = f"ws{link.removeprefix('http')}live"
    return connect(address, origin=origin, proxy=None, open_timeout=PATIENCE, ping_interval=None)


def await_course(console: ClientConnection, condition: Callable[[Any], bool], what: str) -> None:
    def is_reached() -> bool:
        console.send(json.dumps({"type": "Next", "view": "eeg"}))
        frame = json.loads(console.recv(PATIENCE))
        course = frame.get("parts", {}).get("course")
        if "refused" in frame or (course and (course["failure"] or course["stage"] == "closed")):
            sys.exit(f"FAILED: {what}\n{frame.get('refused') or course}")
        return bool(course) and condition(course)

    expect(wait_for(is_reached, what), what)


def press(console: ClientConnection, action: str, text: str = "") -> None:
    console.send(json.dumps({"type": "Do", "action": action, "text": text}))


def start_run(console: ClientConnection) -> None:
    await_course(console, lambda course: "start" in course["allowed"], "it offers to start")
    press(console, "start")
    await_course(console, lambda course: course["elapsed"] >= 3, "it shows the run going on")


def write_protocol() -> None:
    """One trial of the demo, saved as Notepad would: with a byte order mark and CRLF."""
    demo = (shipped_folder("protocols") / "demo.yaml").read_text(encoding="utf-8")
    Path("lab/protocols").mkdir(parents=True)
    short = demo.replace("repeat: 5", "repeat: 1")
    Path("lab/protocols/short.yaml").write_text(short, encoding="utf-8-sig", newline="\r\n")


def kill_and_resume() -> None:
    run = ["run", "lab/protocols/short.yaml", "--rig", "simulated", "--participant", "01"]
    run += ["--out", "killed", "--no-report"]
    with (
        serving(*run, "--display", "none", "--console") as (session, link),
        open_console(link) as console,
    ):
        start_run(console)
        family = psutil.Process(session.pid).children(recursive=True)
        session.kill()
    expect(len(family) >= 3, "the killed session had child processes", family)
    expect(not psutil.wait_procs(family, PATIENCE)[1], "they have all ended", family)

    folder = Path("killed/sub-01/ses-01")
    call(*run, "--display", "terminal", "--unattended", "--resume")
    call("rebuild", str(folder / f"01-{RUN}"))
    summaries = [json.loads(file.read_bytes()) for file in sorted(folder.glob("*/summary.json"))]
    completeness = [summary["complete"] for summary in summaries]
    expect(completeness == [False, True], "the cut run is kept, and the new one is complete")
    call("verify", "killed")


def export() -> None:
    call("export", "killed/sub-01/ses-01", "--bids", "bids")
    headers = mne_bids.find_matching_paths("bids", extensions=".vhdr")
    seconds = [mne_bids.read_raw_bids(each, verbose="error").duration for each in headers]
    expect(max(seconds, default=0) >= 24, "MNE-BIDS reads the whole run back", seconds)


def await_session(app: str, *stages: str) -> Any:
    def status() -> Any:
        found = ask(app, "session/status")
        return found if found["stage"] in (*stages, "ended", "failed") else None

    found = wait_for(status, f"a session that is {stages[0]}")
    expect(found["stage"] in stages, f"the app's session is {found['stage']}", found)
    return found


def start_session(app: str, session: str) -> str:
    wish = {"study": "", "participant": "02", "session": session, "has_window": False}
    rig = {"name": "simulated", "is_shipped": True}
    ask(app, "session/start", **wish, protocol={"name": "short"}, rig=rig)
    return str(await_session(app, "open")["console"])


def do_work(app: str, kind: str) -> None:
    source = {"study": "", "participant": "02", "session": "01"}
    ask(app, "work/start", kind=kind, source=source)
    done = wait_for(lambda: ask(app, "work/state", **source)["jobs"][kind]["result"], kind)
    expect(not done["faults"], f"the app does its {kind}", done)


def use_app() -> None:
    command = ("app", "--out", "lab", "--no-browser")
    with serving(*command) as (_, app):
        expect(b"<title>" in request(app), "the app serves its page")
        link = start_session(app, "01")
    with serving(*command) as (_, app):
        expect(await_session(app, "open")["console"] == link, "it has outlived a killed app")
        with open_console(link) as console:
            start_run(console)
            press(console, "note", NOTE)
            await_course(console, lambda course: course["stage"] == "finished", "the run ends")
            press(console, "stop")
            await_session(app, "ended")
        report = Path("lab/sub-02/ses-01/report.html").read_text(encoding="utf-8")
        expect(NOTE in report, "the report has the operator's note")
        do_work(app, "verify")
        do_work(app, "export")

        with open_console(start_session(app, "02")) as console:
            start_run(console)
            ask(app, "session/stop")
            error = await_session(app, "ended", "failed")["error"]
        summary = json.loads(Path(f"lab/sub-02/ses-02/01-{RUN}/summary.json").read_bytes())
        expect(not summary["complete"], "the app stops a run in good order", error)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    write_protocol()
    kill_and_resume()
    export()
    use_app()
