"""The app's web server: the page's files, and a router for each tab."""

import secrets
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from rtbci import console
from rtbci.app import participants, protocols, rigs, today
from rtbci.app.lab import Lab
from rtbci.console.auth import TokenAuth
from rtbci.console.serving import HOST, listen, server_config

REFUSAL = "Open the whole link that `rtbci app` printed when it started."
POLICY = {
    "connect-src": "'self'",
    "frame-src": f"http://{HOST}:*",  # a session's console has a port of its own
    "frame-ancestors": "'none'",
}


class AppServer:
    """Listens from the start, so `url` can be opened at once. Port 0 is any free one."""

    def __init__(self, lab: Lab, port: int) -> None:
        self._listener = listen(port, "The app", "--port")
        port, token = self._listener.getsockname()[1], secrets.token_urlsafe(24)
        self.url = f"http://{HOST}:{port}/{token}/"
        guarded = TokenAuth(_make_app(lab, token), port, token, POLICY, REFUSAL)
        self._server = uvicorn.Server(server_config(guarded, ws="none"))

    def serve(self) -> None:
        """Answer requests until Ctrl+C or `stop`."""
        self._server.run([self._listener])

    def stop(self) -> None:
        self._server.should_exit = True


def _make_app(lab: Lab, token: str) -> FastAPI:
    app = FastAPI(openapi_url=None)
    for tab in (today, participants, protocols, rigs):
        app.include_router(tab.routes(lab), prefix=f"/{token}")
    app.mount(f"/{token}/console", StaticFiles(directory=Path(console.__file__).parent / "page"))
    app.mount(f"/{token}", StaticFiles(directory=Path(__file__).parent / "page", html=True))
    return app
