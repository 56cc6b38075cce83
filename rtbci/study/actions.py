"""The actions of `rtbci study` that change a study: create, enrol and unblind."""

import hashlib
import json
import secrets
import shutil
from collections.abc import Collection, Mapping, Sequence
from itertools import count, islice
from pathlib import Path

from rtbci.errors import InputError, listing, suggest
from rtbci.protocol.load import Protocol
from rtbci.recording.folders import clean_ids, make_folder
from rtbci.study.allocation import arm_sequence
from rtbci.study.database import (
    Enrolled,
    Study,
    add_participant,
    add_to_log,
    changing,
    holds_study,
    read_study,
    write_new,
)
from rtbci.study.design import StudyDesign, load_design
from rtbci.study.frozen import FROZEN_NAME, fingerprints, freeze, frozen_protocols

LONGEST_REASON = 2000


def create(file: str | Path, folder: Path) -> Study:
    """Make a study in `folder` from a study file: copy its protocols, and write its database."""
    design, originals = load_design(file)
    if holds_study(folder) or any(folder.glob("sub-*")):
        raise InputError(f"{folder} already holds a study or recordings. Choose another --out.")
    frozen = make_folder(folder) / FROZEN_NAME
    try:
        frozen.mkdir()  # of two operators who create at once, one stops here
    except FileExistsError as error:
        raise InputError(
            f"{frozen} is in the way. If an interrupted `study create` left it, remove it. "
            "Otherwise choose another --out."
        ) from error
    try:
        copies = {
            original: freeze(original, frozen / f"{number:02d}").relative_to(folder).as_posix()
            for number, original in enumerate(dict.fromkeys(originals.values()), start=1)
        }
        sessions = {session: copies[original] for session, original in originals.items()}
        kept = design.model_copy(update={"sessions": sessions, "seed": None})
        files = fingerprints(folder)
        digest = hashlib.sha256(json.dumps([kept.model_dump_json(), files]).encode()).hexdigest()
        origin = "from the study file" if design.seed else "secret"
        note = f"seed {origin}; SHA-256 of the design and protocols {digest}"
        write_new(folder, kept, design.seed or secrets.token_hex(16), files, note)
    except BaseException:
        if not holds_study(folder):
            shutil.rmtree(frozen)
        raise
    return read_study(folder)


def enrol(
    folder: Path,
    participant: str | None,
    levels: Sequence[str],
    parameters: Mapping[str, str] | None = None,
) -> tuple[Study, Enrolled]:
    """Give a participant the next arm of their stratum. `levels` are like `site=north`.

    A factor and a parameter of the same name are the same thing, so either gives both.
    """
    with changing(folder) as (study, connection):
        if study.is_closed:
            raise InputError(
                f"{folder} has been unblinded, so arms can be foreseen. Create a new study."
            )
        name, protocols = _new_id(study, participant), frozen_protocols(study).values()
        given = _read_parameters(protocols, parameters or {}, "--set")
        implied = [f"{key}={text}" for key, text in given.items() if key in study.design.strata]
        strata = _read_strata(study.design, [*levels, *implied])
        known = {key for protocol in protocols for key in protocol.parameters}
        of_strata = {factor: level for factor, level in strata.items() if factor in known}
        given |= _read_parameters(protocols, of_strata, "--stratum")
        place = sum(each.strata == strata for each in study.participants)
        arm = next(islice(arm_sequence(study.design, study.seed, strata), place, None))
        new = Enrolled(len(study.participants) + 1, name, strata, arm, given)
        add_participant(connection, study.design, new)
        add_to_log(connection, "enrolled", name, ", ".join(map("=".join, (strata | given).items())))
    return study, new


def unblind(folder: Path, reason: str, participant: str | None = None) -> Study:
    """Log that the study's arms, or one participant's, are about to be shown."""
    if not 0 < len(reason.strip()) <= LONGEST_REASON:
        raise InputError(f"--reason: say why, in up to {LONGEST_REASON:,} characters.")
    with changing(folder) as (study, connection):
        if participant is None:
            add_to_log(connection, "unblinded", None, reason)
        else:
            add_to_log(connection, "revealed", study.find(participant).id, reason)
    return read_study(folder)


def _new_id(study: Study, given: str | None) -> str:
    # Regardless of case, as some file systems would give `a1` and `A1` one folder.
    taken = {each.id.casefold() for each in study.participants}
    taken_folders = {p.name.removeprefix("sub-").casefold() for p in study.folder.glob("sub-*")}
    if given is None:
        numbers = (f"{number:02d}" for number in count(len(taken) + 1))
        return next(name for name in numbers if name not in taken | taken_folders)
    name = clean_ids(given, "01")[0]
    if name.casefold() in taken:
        raise InputError(f"--participant: '{name}' is already enrolled. Use another ID.")
    if name.casefold() in taken_folders:
        raise InputError(f"{study.folder}/sub-{name} is from outside the study. Use another ID.")
    return name


def _read_parameters(
    protocols: Collection[Protocol], given: Mapping[str, str], where: str
) -> dict[str, str]:
    """Check each value in every session's protocol that has such a parameter."""
    known = [name for protocol in protocols for name in protocol.parameters]
    for name in given:
        if name not in known:
            cause = f"the study's protocols have no parameter '{name[:80]}'."
            raise InputError(f"{where}: {cause} {suggest(name, known)}")
    checked: dict[str, str] = {}
    for protocol in protocols:
        own = {name: text for name, text in given.items() if name in protocol.parameters}
        checked |= protocol.with_values(own, where).given
    return checked


def _read_strata(design: StudyDesign, levels: Sequence[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for text in levels:
        factor, equals, level = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--stratum: cannot read '{text[:80]}'. Write it like site=north.")
        if factor not in design.strata:
            hint = suggest(factor, design.strata)
            raise InputError(f"--stratum: the study has no factor '{factor[:80]}'. {hint}")
        if level not in design.strata[factor]:
            hint = suggest(level, design.strata[factor])
            raise InputError(f"--stratum: {factor} has no level '{level[:80]}'. {hint}")
        if given.setdefault(factor, level) != level:
            raise InputError(f"--stratum: {factor} is given twice. Give one level.")
    for factor, known in design.strata.items():
        if factor not in given:
            raise InputError(
                f"the study allocates by {factor}. "
                f"Add --stratum {factor}=LEVEL, with one of: {listing(known)}."
            )
    return {factor: given[factor] for factor in design.strata}
