"""Open the lab's home page: participants, sessions, reports, protocols and rigs."""

from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from rtbci.cli.options import read_port
from rtbci.errors import require_extra


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the lab's folder")
    parser.add_argument(
        "--port", type=read_port, default=0, metavar="N", help="default: any free one"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the link")


def main(args: Namespace) -> None:
    for module in ("fastapi", "uvicorn", "websockets"):
        require_extra(module, "console", "The app")
    import threading
    import webbrowser

    from rtbci.app.lab import Lab
    from rtbci.app.server import AppServer
    from rtbci.lsl import silence_log
    from rtbci.printing import tell

    silence_log()  # the tab Rigs searches for streams
    server = AppServer(Lab(args.out), args.port)
    tell(f"App: {server.url}")
    tell("Ctrl+C ends the app. A running session goes on without it.")
    if not args.no_browser:  # some browsers do not return until they are closed
        threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.serve()
