"""From the form that starts a session to the command that records it."""

from contextlib import suppress
from pathlib import Path

import msgspec

from rtbci.app.lab import FileName, Lab
from rtbci.app.parameters import Field, fields_of, staircases_of
from rtbci.app.roster import Offer, group_folder, open_study, read_person
from rtbci.app.running import About, RunningSession
from rtbci.config.settings import read_settings
from rtbci.config.shipped import shipped_folder
from rtbci.config.text import read_text
from rtbci.config.yaml_tree import MOST_BYTES
from rtbci.display.choose import default_display
from rtbci.errors import InputError
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.plan import make_plan
from rtbci.recording.atomic import write_whole
from rtbci.recording.folders import clean_ids
from rtbci.recording.parameter_supply import starting_parameters
from rtbci.rig import load_rig
from rtbci.study.database import holds_study

CHOICES = "choices.json"
DEMO = "demo"  # the simulated participant's ID, and their protocol


class Who(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    study: str
    participant: str

    @property
    def participant_id(self) -> str:
        """The participant's ID as it stands in a path. One that cannot do so is refused."""
        return clean_ids(self.participant, "01")[0]


class Wish(Who, frozen=True, forbid_unknown_fields=True):
    session: str
    protocol: FileName | None = None  # a study has its own
    rig: FileName | None = None
    has_window: bool = True
    parameters: dict[str, str] = {}


class Choices(msgspec.Struct):
    """What was chosen last, to offer it again."""

    rig: FileName | None = None
    protocols: dict[str, FileName] = {}  # by participant, outside studies


class Form(msgspec.Struct, frozen=True):
    participant: str
    offers: list[Offer]
    protocols: list[FileName]  # empty in a study
    protocol: FileName | None
    rigs: list[FileName]
    rig: FileName | None
    can_open_window: bool


class Outline(msgspec.Struct, frozen=True):
    name: str
    description: str
    runs: list[tuple[str, float]]  # with their seconds
    fields: list[Field]


def form_for(lab: Lab, who: Who) -> Form:
    person = read_person(lab, who.study, who.participant_id)
    choices, rigs = _read_choices(lab), lab.files("rigs")
    protocols = [] if holds_study(group_folder(lab, who.study)) else lab.files("protocols")
    protocol, rig = choices.protocols.get(person.id), choices.rig
    if person.id == DEMO and protocols:
        protocol, rig = protocol or FileName(DEMO, True), FileName("simulated", True)
    return Form(
        participant=person.id,
        offers=person.offers,
        protocols=protocols,
        protocol=protocol if protocol in protocols else None,
        rigs=rigs,
        rig=rig if rig in rigs else None,
        can_open_window=default_display() == "window",
    )


def outline_of(lab: Lab, wish: Wish) -> Outline:
    protocol, hidden = _protocol_of(lab, wish)
    with suppress(InputError):  # a value is missing or no longer fits, and the form asks for it
        protocol, _ = starting_parameters(protocol, {}, _participant_folder(lab, wish))
    runs = [(run.name, run.duration) for run in make_plan(protocol, wish.participant, 0)]
    return Outline(protocol.name, protocol.description, runs, fields_of(protocol, hidden))


def start(lab: Lab, wish: Wish) -> None:
    """Check all that can be checked without the amplifier, and start the session's process."""
    person = read_person(lab, wish.study, wish.participant_id)
    offer = next((each for each in person.offers if each.session == wish.session), None)
    if offer is None:
        raise InputError(
            f"Session {wish.session[:40]} of {person.id} cannot be recorded now. Reload the page."
        )
    if wish.rig is None:
        raise InputError("No rig is chosen. Choose the one that the participant is wired to.")
    protocol, _ = _protocol_of(lab, wish)
    protocol.with_values(wish.parameters)
    _participant_folder(lab, wish)
    rig_file, folder = lab.find("rigs", wish.rig), group_folder(lab, wish.study)
    rig, choices = load_rig(rig_file), _read_choices(lab)

    command = ["run", f"--rig={rig_file}", f"--out={folder}", f"--participant={person.id}"]
    if wish.protocol and not holds_study(folder):
        command.append(str(lab.find("protocols", wish.protocol)))
        choices.protocols[person.id] = wish.protocol
    command += [f"--session={offer.session}", "--console=0"]
    command += [f"--display={'window' if wish.has_window else 'none'}"]
    command += [f"--set={name}={value}" for name, value in wish.parameters.items()]
    command += ["--resume"] if offer.action == "resume" else []
    about = About(wish.study, person.id, offer.session, protocol.name, rig.name)
    RunningSession(lab).start(about, command)
    # After a rehearsal, a real participant must not be offered the simulator.
    if all(source.source != "simulator" for source in rig.inputs.values()):
        choices.rig = wish.rig
    write_whole(lab.state_file(CHOICES), msgspec.json.encode(choices))


def load_inside(lab: Lab, file: Path) -> Protocol:
    """Load a protocol, unless it or one of its files is neither the lab's nor shipped."""
    if file.resolve().is_relative_to(shipped_folder("protocols").resolve()):
        return load_protocol(file)
    text = read_text(lab.path(file), MOST_BYTES)
    return read_settings(Protocol, text, str(file), {"folder": file.parent, "within": lab.root})


def _participant_folder(lab: Lab, who: Who) -> Path:
    return lab.tree(who.study, f"sub-{who.participant_id}")


def _protocol_of(lab: Lab, wish: Wish) -> tuple[Protocol, list[str]]:
    """Return the session's protocol, and the parameters that the form must not show."""
    if not holds_study(group_folder(lab, wish.study)):
        if wish.protocol is None:
            raise InputError("No protocol is chosen. Choose one.")
        return load_inside(lab, lab.find("protocols", wish.protocol)), []
    study, protocols = open_study(lab, wish.study)
    if (protocol := protocols.get(wish.session)) is None:
        raise InputError(f"The study has no session '{wish.session[:40]}'. Reload the page.")
    given = study.find(wish.participant).parameters
    protocol = protocol.with_values({k: v for k, v in given.items() if k in protocol.parameters})
    return protocol, [*study.design.strata, *(staircases_of(protocol) if study.is_blinded else ())]


def _read_choices(lab: Lab) -> Choices:
    try:
        return msgspec.json.decode(lab.state_file(CHOICES).read_bytes(), type=Choices)
    except (OSError, msgspec.DecodeError):
        return Choices()
