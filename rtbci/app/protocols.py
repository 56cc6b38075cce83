"""The Protocols tab's requests."""

from typing import Literal

from fastapi import Response
from msgspec import Struct

from rtbci.app.calls import Calls
from rtbci.app.editing.drafts import Fault, read_draft
from rtbci.app.editing.routes import editor_calls
from rtbci.app.editing.screens import Screens, image_as_png, screens_of
from rtbci.app.editing.timeline import Run, timeline_of
from rtbci.app.lab import Lab
from rtbci.errors import InputError
from rtbci.protocol.load import Protocol
from rtbci.protocol.words import languages_of


class Check(Struct, forbid_unknown_fields=True):
    text: str
    view: Literal["timeline", "screens"] = "timeline"
    values: dict[str, str] = {}  # the options chosen for the preview
    language: str = ""


class Choice(Struct, frozen=True):
    name: str
    options: tuple[str, ...]
    value: str


class Checked(Struct, frozen=True, tag=True):
    choices: list[Choice]
    language: Choice
    timeline: list[Run]
    screens: Screens | None


def routes(lab: Lab) -> Calls:
    calls = editor_calls(lab, "protocols", Protocol)

    @calls.call("protocols/check")
    def check(request: Check) -> Checked | Fault:
        draft = read_draft(Protocol, request.text, lab, "protocols")
        if isinstance(draft, Fault):
            return draft
        options = {name: each.options for name, each in draft.parameters.items() if each.options}
        # A choice may be of an option that has since been edited away.
        chosen = {name: v for name, v in request.values.items() if v in options.get(name, ())}
        try:
            protocol = draft.with_values(chosen)
        except InputError as error:
            return Fault(str(error))
        languages = tuple(languages_of(protocol))
        language = request.language if request.language in languages else protocol.language
        return Checked(
            [Choice(name, each, str(protocol.values[name])) for name, each in options.items()],
            Choice("language", languages, language),
            timeline_of(protocol),
            screens_of(protocol, language) if request.view == "screens" else None,
        )

    @calls.get("/api/protocols/image")
    def image(name: str) -> Response:
        try:
            return Response(image_as_png(lab, name), media_type="image/png")
        except InputError as error:
            return Response(str(error), 404, media_type="text/plain")

    return calls
