"""The console's process: it follows the session, and serves the page until the session ends."""

import asyncio
import gc
import os
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

import msgspec
import uvicorn
import zmq
from threadpoolctl import threadpool_limits

from rtbci.console.app import LONGEST_REQUEST, Pages, make_app
from rtbci.console.state import ConsoleState
from rtbci.console.wire import BATCHES, Setup
from rtbci.process import wire
from rtbci.process.child import SECONDS_TO_CLOSE
from rtbci.process.parent_pipe import take_parent_pipe
from rtbci.scenes import Failed

HOST = "127.0.0.1"
NICENESS = 10
SECONDS_BETWEEN_LOOKS = 0.1
SECONDS_FOR_LAST_WORDS = 0.3  # they travel apart from the sign that the session has ended


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, Ctrl-C comes here too
    setup = msgspec.json.decode(sys.stdin.buffer.readline(), type=Setup)
    with zmq.Context() as context, context.socket(zmq.PAIR) as session, threadpool_limits(1):
        session.linger = 500
        session.sndhwm = 0
        session.connect(sys.argv[1])
        try:
            listener = socket.create_server((HOST, setup.port))
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0].lower()  # os.strerror lacks Winsock
            text = f"The console cannot listen on port {setup.port}: {cause}."
            way_out = "Give --console another port, or none to take a free one."
            session.send(wire.encode(Failed(f"{text} {way_out}")))
            return
        asyncio.run(_serve(listener, setup.token, session))


async def _serve(listener: socket.socket, token: str, session: zmq.Socket[bytes]) -> None:
    port = listener.getsockname()[1]
    board = ConsoleState()
    pages = Pages(board, obey=lambda command: session.send(wire.encode(command)))
    config = uvicorn.Config(
        make_app(pages, port, token),
        log_level="critical",
        access_log=False,  # every path holds the token
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        ws="websockets-sansio",
        ws_max_size=LONGEST_REQUEST,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=1,
    )
    config.load()
    server = uvicorn.Server(config)
    serving = asyncio.create_task(server.serve([listener]))
    gone = _watch_parent()
    gc.freeze()
    _yield_to_the_session()
    session.send(wire.encode(wire.Ready(f"http://{HOST}:{port}/{token}/")))

    while not gone.is_set() and not serving.done():
        _follow(session, board)
        await asyncio.sleep(SECONDS_BETWEEN_LOOKS)
    await asyncio.sleep(SECONDS_FOR_LAST_WORDS)
    _follow(session, board)
    await pages.say_goodbye()
    server.should_exit = True
    await serving


def _follow(session: zmq.Socket[bytes], board: ConsoleState) -> None:
    for message in wire.drain(session):
        board.take(BATCHES.decode(message))
        with suppress(zmq.Again):
            session.send(b"", zmq.NOBLOCK)  # a receipt, by which the session knows that we keep up


def _watch_parent() -> threading.Event:
    gone = threading.Event()

    def watch() -> None:
        os.read(take_parent_pipe(), 1)  # returns when the parent closes our input, or dies
        gone.set()
        threading.Event().wait(SECONDS_TO_CLOSE)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    return gone


def _yield_to_the_session() -> None:
    if sys.platform != "win32":
        os.nice(NICENESS)
        with suppress(OSError):  # desktop Linux weighs process sessions first, and we lead one
            Path("/proc/self/autogroup").write_text(str(NICENESS), encoding="ascii")


if __name__ == "__main__":
    main()
