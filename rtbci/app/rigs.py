"""The Rigs tab's requests."""

from msgspec import Struct

from rtbci.app.calls import Calls
from rtbci.app.editing import discovery
from rtbci.app.editing.drafts import Fault, read_draft
from rtbci.app.editing.routes import editor_calls
from rtbci.app.lab import Lab
from rtbci.rig import Rig


class Check(Struct, forbid_unknown_fields=True):
    text: str


class Checked(Struct, frozen=True, tag=True):
    sources: dict[str, str]  # by input


class FromStream(Struct, forbid_unknown_fields=True):
    uid: str


class FromBoard(Struct, forbid_unknown_fields=True):
    board: str
    port: str


def routes(lab: Lab) -> Calls:
    calls = editor_calls(lab, "rigs", Rig)

    @calls.call("rigs/check")
    def check(request: Check) -> Checked | Fault:
        draft = read_draft(Rig, request.text, lab, "rigs")
        if isinstance(draft, Fault):
            return draft
        return Checked({name: each.source for name, each in draft.inputs.items()})

    @calls.call("rigs/search")
    def search() -> discovery.InReach:
        return discovery.search()

    @calls.call("rigs/from-stream")
    def from_stream(request: FromStream) -> str:
        return discovery.rig_for_stream(request.uid)

    @calls.call("rigs/from-board")
    def from_board(request: FromBoard) -> str:
        return discovery.rig_for_board(request.board, request.port)

    return calls
