"""What the web servers of the console and the app share. Both serve this computer alone."""

import mimetypes
import socket
from typing import Any

import uvicorn
from starlette.types import ASGIApp

from rtbci.errors import InputError

HOST = "127.0.0.1"


def listen(port: int, who: str, flag: str) -> socket.socket:
    """Port 0 is any free one. A refusal names `who` listens, and the `flag` that gave the port."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0].lower()  # os.strerror lacks Winsock's errors
        raise InputError(
            f"{who} cannot listen on port {port}: {cause}. "
            f"Give {flag} another port, or none to take a free one."
        ) from error


def server_config(app: ASGIApp, **websockets: Any) -> uvicorn.Config:
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say otherwise
    return uvicorn.Config(
        app,
        log_level="critical",
        access_log=False,  # every path holds the token
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=1,
        **websockets,
    )
