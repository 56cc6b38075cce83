"""The web application: the page's files, and a WebSocket for each open page."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import msgspec
from fastapi import FastAPI, Response, WebSocket, WebSocketDisconnect
from fastapi.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from rtbci.console.auth import TokenAuth
from rtbci.console.state import ConsoleState, View
from rtbci.controls import LONGEST_TEXT, Command, Control, parse_command
from rtbci.errors import InputError
from rtbci.events import Watched
from rtbci.lsl import now

LONGEST_REQUEST = 8 * LONGEST_TEXT  # bytes: JSON may spend six on a character
SECONDS_BETWEEN_FRAMES = 0.25
SECONDS_FOR_GOODBYE = 1.0
# The report is one file, with its style, pictures and script inside. The sandbox gives it an
# origin of its own, so it cannot reach the controls.
REPORT_POLICY = {
    "sandbox": "allow-scripts allow-downloads",
    "script-src": "'unsafe-inline'",
    "style-src": "'unsafe-inline'",
    "img-src": "data:",
    "connect-src": "'none'",
}


class Next(msgspec.Struct, tag=True, forbid_unknown_fields=True):
    """The page has drawn the last frame. It gets none unasked, so none can pile up."""

    view: View


class Do(msgspec.Struct, tag=True, forbid_unknown_fields=True):
    action: Control
    text: str = ""


_REQUESTS: msgspec.json.Decoder[Next | Do] = msgspec.json.Decoder(Next | Do)


class Pages:
    """The open pages. Each is sent the parts of the state that it does not have yet."""

    def __init__(self, state: ConsoleState, obey: Callable[[Command | Watched], object]) -> None:
        self._state = state
        self._obey = obey
        self._open: dict[WebSocket, dict[str, bytes]] = {}

    async def attend(self, page: WebSocket) -> None:
        await page.accept()
        self._open[page] = {}
        if len(self._open) == 1:
            self._obey(Watched(is_open=True))
        wanted: asyncio.Queue[View] = asyncio.Queue(1)
        feeding = asyncio.create_task(self._feed(page, wanted))
        try:
            while (message := await page.receive())["type"] == "websocket.receive":
                try:
                    self._take(_REQUESTS.decode(message.get("text") or ""), wanted)
                except (InputError, msgspec.DecodeError) as error:
                    await page.send_json({"refused": str(error)})
        except WebSocketDisconnect:
            pass
        finally:
            feeding.cancel()
            del self._open[page]
            if not self._open:
                self._obey(Watched(is_open=False))

    async def say_goodbye(self) -> None:
        frames = [self._send_frame(page, "results") for page in self._open]
        with suppress(TimeoutError):
            everyone = asyncio.gather(*frames, return_exceptions=True)
            await asyncio.wait_for(everyone, SECONDS_FOR_GOODBYE)

    def _take(self, request: Next | Do, wanted: asyncio.Queue[View]) -> None:
        if isinstance(request, Do):
            self._obey(parse_command(f"{request.action} {request.text}", now()))
        elif wanted.empty():
            wanted.put_nowait(request.view)

    async def _feed(self, page: WebSocket, wanted: asyncio.Queue[View]) -> None:
        with suppress(WebSocketDisconnect):
            while True:
                await self._send_frame(page, await wanted.get())
                await asyncio.sleep(SECONDS_BETWEEN_FRAMES)

    async def _send_frame(self, page: WebSocket, view: View) -> None:
        known = self._open[page]
        new = {
            name: part for name, part in self._state.parts(view).items() if known.get(name) != part
        }
        known |= new
        frame = {"parts": {name: msgspec.Raw(part) for name, part in new.items()}}
        await page.send_text(msgspec.json.encode(frame).decode())


def make_app(pages: Pages, state: ConsoleState, port: int, token: str) -> ASGIApp:
    app = FastAPI(openapi_url=None)
    report_path = f"/{token}/report.html"

    @app.get(report_path)
    def report() -> Response:
        with suppress(OSError):
            if state.report.status == "ready":
                return Response(Path(state.report.path).read_bytes(), media_type="text/html")
        text = "There is no report at present. The console offers it after the last run."
        return Response(text, 404, media_type="text/plain")

    @app.get(f"/{token}/rois.png")
    def rois() -> Response:
        picture = state.localized.picture if state.localized else b""
        return Response(picture, 200 if picture else 404, media_type="image/png")

    app.add_api_websocket_route(f"/{token}/live", pages.attend)
    app.mount(f"/{token}", StaticFiles(directory=Path(__file__).parent / "page", html=True))
    for_page, for_report = TokenAuth(app, port, token), TokenAuth(app, port, token, REPORT_POLICY)

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        await (for_report if scope["path"] == report_path else for_page)(scope, receive, send)

    return guarded
