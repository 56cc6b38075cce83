"""Creating a study, and enrolling in one. Unblinding is left to `rtbci study unblind`."""

import msgspec

from rtbci.app.lab import FileName, Lab, checked_name
from rtbci.app.parameters import Field, fields_of
from rtbci.app.roster import open_study
from rtbci.app.starting import load_inside
from rtbci.config.settings import read_settings
from rtbci.config.text import read_text
from rtbci.config.yaml_tree import MOST_BYTES
from rtbci.errors import InputError
from rtbci.study import actions
from rtbci.study.database import holds_study
from rtbci.study.design import StudyDesign, find_protocol, load_design

RESERVED = ("protocols", "rigs", "studies", "exports")


class NewStudy(msgspec.Struct, forbid_unknown_fields=True):
    file: FileName
    name: str


class DesignOutline(msgspec.Struct):
    description: str
    arms: list[str]
    sessions: list[tuple[str, str]]  # with their protocols
    strata: list[str]
    is_blinded: bool


class EnrolmentForm(msgspec.Struct):
    strata: list[Field]
    fields: list[Field]


class Enrolment(msgspec.Struct, forbid_unknown_fields=True):
    study: str
    participant: str = ""  # empty for the next number
    strata: dict[str, str] = {}
    parameters: dict[str, str] = {}


def outline_of(lab: Lab, file: FileName) -> DesignOutline:
    # Without a context its protocols are not opened, so none is read before its path is checked.
    text = read_text(study_file := lab.find("studies", file), MOST_BYTES)
    sessions_named = read_settings(StudyDesign, text, str(study_file), {}).sessions
    for name in () if file.is_shipped else set(sessions_named.values()):
        lab.path(study_file.parent / name)
        load_inside(lab, find_protocol(name, study_file.parent))
    design, protocols = load_design(study_file)
    names = {path: load_inside(lab, path).name for path in set(protocols.values())}
    sessions = [(session, names[path]) for session, path in protocols.items()]
    arms, strata = list(design.arms), list(design.strata)
    return DesignOutline(design.description, arms, sessions, strata, design.blinded)


def create(lab: Lab, new: NewStudy) -> None:
    name = checked_name(new.name)
    if holds_study(lab.root):
        raise InputError(f"{lab.root} is a study itself. Open the app on the folder above it.")
    if name.casefold() in RESERVED or name.casefold().startswith(("sub-", "ses-")):
        raise InputError(f"'{name}' has another use in the lab's folder. Choose another name.")
    if (folder := lab.path(name)).exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"The lab's folder already holds '{name}'. Choose another name.")
    outline_of(lab, new.file)  # refuses a protocol from outside the lab's folder
    actions.create(lab.find("studies", new.file), folder)


def enrolment_form(lab: Lab, folder: str) -> EnrolmentForm:
    study, protocols = open_study(lab, folder)
    factors = study.design.strata
    fields = {each.name: each for p in protocols.values() for each in fields_of(p, factors)}
    strata = [Field(name, "", "", tuple(levels)) for name, levels in factors.items()]
    return EnrolmentForm(strata, list(fields.values()))


def enrol(lab: Lab, new: Enrolment) -> str:
    """Return the participant's ID, and nothing of their arm."""
    study, _ = open_study(lab, new.study)
    levels = [f"{factor}={level}" for factor, level in new.strata.items()]
    _, person = actions.enrol(study.folder, new.participant.strip() or None, levels, new.parameters)
    return person.id
