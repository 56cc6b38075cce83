"""Lets in only requests that hold the token and come from the console's own page."""

import secrets
from collections.abc import Mapping

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

REFUSAL = "Open the whole link that `rtbci run --console` printed in the terminal."
POLICY = {
    "default-src": "'none'",
    "script-src": "'self'",
    "style-src": "'self'",
    "img-src": "'self'",
    "font-src": "'self'",
    "base-uri": "'none'",
    "form-action": "'none'",
    # The app shows the console in a frame, and may come back on another port during a session.
    "frame-ancestors": "http://127.0.0.1:* http://localhost:*",
    "require-trusted-types-for": "'script'",
}


class TokenAuth:
    """ASGI middleware that checks every request to the console, in the server's process.

    The secret token is the first part of the URL's path. It is not a cookie, because browsers send
    a cookie to every port of a host, and so to other programs on this computer. The Host and Origin
    headers are checked too, so that no other site's page can use the console.
    """

    def __init__(
        self,
        app: ASGIApp,
        port: int,
        token: str,
        directives: Mapping[str, str] | None = None,
        refusal: str = REFUSAL,
    ) -> None:
        """`directives` add to the console's content security policy, or replace parts of it."""
        self._app = app
        self._token = token.encode()
        self._refusal = refusal
        suffix = "" if port == 80 else f":{port}"
        self._hosts = [f"127.0.0.1{suffix}", f"localhost{suffix}"]
        sockets = " ".join(f"ws://{host}" for host in self._hosts)
        every = {**POLICY, "connect-src": sockets, **(directives or {})}
        policy = "; ".join(f"{name} {sources}" for name, sources in every.items())
        self._headers = [
            (b"content-security-policy", policy.encode()),
            (b"referrer-policy", b"no-referrer"),
            (b"x-content-type-options", b"nosniff"),
            (b"cross-origin-resource-policy", b"same-origin"),
            (b"cache-control", b"no-store"),
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                own = list(message.get("headers", ()))  # a report brings its own policy
                names = {name for name, _ in own}
                message["headers"] = own + [h for h in self._headers if h[0] not in names]
            await send(message)

        if self._admits(scope):
            await self._app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before the handshake, this is a 403
        else:
            await PlainTextResponse(self._refusal, 403)(scope, receive, send_with_headers)

    def _admits(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host, origin = headers.get("host"), headers.get("origin")
        # Browsers name the origin of every WebSocket, but not of a link that is followed.
        is_own = origin == f"http://{host}" or (origin is None and scope["type"] == "http")
        offered = scope["path"].removeprefix("/").partition("/")[0].encode(errors="replace")
        return secrets.compare_digest(offered, self._token) and host in self._hosts and is_own
