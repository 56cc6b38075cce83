"""The requests that the editor makes, which are the same for protocols and rigs."""

from msgspec import Struct

from rtbci.app.calls import Calls
from rtbci.app.editing.drafts import Fault, read_draft
from rtbci.app.editing.files import ChangedOnDisk, Document, Entry, YamlFiles, check_text
from rtbci.app.lab import FileName, Kind, Lab
from rtbci.config.settings import Settings


class Save(Struct, forbid_unknown_fields=True):
    name: str
    text: str
    revision: str | None = None  # None makes a new file
    despite_fault: bool = False
    keep_old: bool = False


def editor_calls(lab: Lab, kind: Kind, model: type[Settings]) -> Calls:
    calls, files = Calls(), YamlFiles(lab, kind)

    @calls.call(f"{kind}/list")
    def list_files() -> list[Entry]:
        return files.entries()

    @calls.call(f"{kind}/read")
    def read(file: FileName) -> Document:
        return files.read(file)

    @calls.call(f"{kind}/save")
    def save(request: Save) -> Document | ChangedOnDisk | Fault:
        check_text(request.text)
        if not request.despite_fault:
            draft = read_draft(model, request.text, lab, kind)
            if isinstance(draft, Fault):
                return draft
        if request.revision is None:
            return files.create(request.name, request.text)
        return files.save(request.name, request.text, request.revision, request.keep_old)

    return calls
