"""The console's process: it follows the session, and serves the page until the session ends."""

import asyncio
import socket

import uvicorn
from threadpoolctl import threadpool_limits

from rtbci.console.app import LONGEST_REQUEST, Pages, make_app
from rtbci.console.serving import HOST, listen, server_config
from rtbci.console.state import ConsoleState
from rtbci.console.wire import CONSOLE, Batch, FromServer, Listening, Receipt, Setup
from rtbci.process.parent import Parent, serve
from rtbci.process.priority import lower_priority

SECONDS_BETWEEN_LOOKS = 0.1


def main(setup: Setup, session: Parent[Batch, FromServer]) -> None:
    listener = listen(setup.port, "The console", "--console")
    with threadpool_limits(1):
        asyncio.run(_serve_pages(listener, setup.token, session))


async def _serve_pages(
    listener: socket.socket, token: str, session: Parent[Batch, FromServer]
) -> None:
    port = listener.getsockname()[1]
    state = ConsoleState()
    pages = Pages(state, obey=session.send)
    config = server_config(
        make_app(pages, state, port, token),
        ws="websockets-sansio",
        ws_max_size=LONGEST_REQUEST,
        ws_per_message_deflate=False,
    )
    config.load()
    server = uvicorn.Server(config)
    serving = asyncio.create_task(server.serve([listener]))
    lower_priority()
    session.send(Listening(f"http://{HOST}:{port}/{token}/"))
    session.ready()

    while session.is_there() and not serving.done():
        _follow(session, state)
        await asyncio.sleep(SECONDS_BETWEEN_LOOKS)
    _follow(session, state)
    await pages.say_goodbye()
    server.should_exit = True
    await serving
    if session.is_there():
        raise CONSOLE.error("stopped serving")


def _follow(session: Parent[Batch, FromServer], state: ConsoleState) -> None:
    for batch in session.receive():
        state.take(batch)
        session.send(Receipt())


if __name__ == "__main__":
    serve(CONSOLE, main)
