"""The page's requests: each is a POST of JSON to `api/NAME`, and gets JSON back."""

import re
from collections.abc import Callable
from typing import TypeVar, get_type_hints

import msgspec
from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from rtbci.errors import InputError, RtbciError

LONGEST_REQUEST = 512 * 1024  # bytes: room for a long protocol

_FLAG = re.compile(r"^--(participant|session|set|stratum):? ")  # the page has a field instead

Handler = TypeVar("Handler", bound=Callable[..., object])


class Nothing(msgspec.Struct, forbid_unknown_fields=True):
    """The request of a handler without an argument."""


class Calls(APIRouter):
    """A router whose handlers are plain functions, which run in a worker thread.

    A handler takes one `msgspec.Struct` or nothing, and returns what msgspec can encode. An error
    reaches the page as `{"error": text}`, and `call` in `page/api.js` throws it.
    """

    def call(self, name: str) -> Callable[[Handler], Handler]:
        def add(handler: Handler) -> Handler:
            takes = [kind for key, kind in get_type_hints(handler).items() if key != "return"]
            decoder = msgspec.json.Decoder(takes[0] if takes else Nothing)

            def answer(body: bytes) -> Response:
                try:
                    given = _decode(decoder, body, name)
                    return _json(handler(given) if takes else handler())
                except Exception as error:
                    is_expected = isinstance(error, RtbciError | OSError)
                    return _json({"error": describe(error)}, 400 if is_expected else 500)

            async def endpoint(request: Request) -> Response:
                body = bytearray()
                async for chunk in request.stream():
                    body += chunk
                    if len(body) > LONGEST_REQUEST:
                        most = f"{LONGEST_REQUEST // 1024} kB"
                        return _json({"error": f"{name}: this is over {most}. Shorten it."}, 413)
                return await run_in_threadpool(answer, bytes(body))

            self.add_api_route(f"/api/{name}", endpoint, methods=["POST"])
            return handler

        return add


def describe(error: Exception) -> str:
    """Return the message for the user."""
    if isinstance(error, RtbciError):
        return _FLAG.sub("", str(error))
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check its permissions, and the disk."
    return f"Unexpected {type(error).__name__}: {error}. Try again, and report it."


def _decode(decoder: "msgspec.json.Decoder[object]", body: bytes, name: str) -> object:
    try:
        return decoder.decode(body or b"{}")
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{name}: the request is wrong ({error}). Reload the page.") from error


def _json(content: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(content), status, media_type="application/json")
