"""What `rtbci run` needs from a study: the session that is due, its protocol, and the sham."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from rtbci.core.sham import Sham, ShamMode
from rtbci.errors import InputError, suggest
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, default_seed
from rtbci.study.completion import runs_done
from rtbci.study.database import (
    Enrolled,
    Study,
    add_donor_assignment,
    changing,
    holds_study,
    read_study,
)
from rtbci.study.design import StandIn
from rtbci.study.donors import find_donor
from rtbci.study.frozen import frozen_protocols
from rtbci.study.pipelines import check_pipelines
from rtbci.study.tracks import noise_tracks, own_past_draws, track_columns, yoked_tracks

_SHAM_MODES = {"real": ShamMode.OWN, "yoked": ShamMode.YOKED, "control": ShamMode.CONTROL}


@dataclass(frozen=True, kw_only=True)
class StudySession:
    """One participant's session in a study, from `open_session`.

    No field depends on their arm, so any may be shown. Only `sham_for` looks the arm up.
    """

    folder: Path
    participant: str
    session: str
    protocol: Protocol
    seed: int
    order_key: str  # for `make_plan`, as the participant
    is_blinded: bool
    has_sham: bool = False  # in any arm

    def sham_for(self, run: PlannedRun) -> Sham | None:
        """Return the sham of a run that is about to start, if it needs one, and log its donor.

        In a blinded study with a sham arm, a real arm gets a `Sham` too, in the mode `OWN`. Every
        arm then does the same work and writes as much, so neither shows the arm.
        """
        study = read_study(self.folder)
        design, recipient = study.design, study.find(self.participant)
        mode = _SHAM_MODES[design.arms[recipient.arm].feedback]
        must_look_like_sham = design.blinded and design.has_sham
        if run.feedback is None or (mode is ShamMode.OWN and not must_look_like_sham):
            return None
        columns = track_columns(feedback := self.protocol.feedback[run.feedback])
        control = {column: other for column, other in design.control.items() if column in columns}
        if not design.uses("yoked"):
            return Sham(source=mode, control=control)
        tracks, own_past = self._yoked(study, recipient, run)
        return Sham(
            source=mode,
            control=control,
            columns=columns,
            tracks=tracks,
            own_past=own_past,
            scaled_for=feedback.model_dump(mode="json") if self.protocol.parameters else None,
        )

    def _yoked(
        self, study: Study, recipient: Enrolled, run: PlannedRun
    ) -> tuple[tuple[bytes, ...], bytes]:
        """Return `Sham.tracks` and `Sham.own_past`: a donor's values, or else the stand-in."""
        feedback, rate = self.protocol.feedback[run.feedback or ""], self.protocol.update_rate
        key = f"{study.seed}/{recipient.id}/{self.session}/{run.name}".encode()
        seed = int.from_bytes(hashlib.sha256(key).digest())
        noise = noise_tracks(feedback, run, rate, study.design.stand_in, seed)
        donor, phases = find_donor(study, recipient, self.session, self.protocol, run)
        with changing(self.folder) as (_, connection):
            add_donor_assignment(connection, recipient.id, self.session, run.name, donor)
        tracks = tuple(t.astype("<f8").tobytes() for t in yoked_tracks(run, phases, noise))
        # A study that has set the noise's level or spread has asked for noise, and keeps it.
        wants_noise = study.design.stand_in != StandIn()
        return tracks, b"" if wants_noise else own_past_draws(run, phases, seed)


def open_session(folder: Path, participant: str, session: str | None) -> StudySession | None:
    """Return the named session, or else the first incomplete one. None if there is no study."""
    if not holds_study(folder):
        return None
    study = read_study(folder)
    enrolled, protocols = study.find(participant), frozen_protocols(study)
    if session is None:
        session = _first_incomplete(folder, enrolled.id, protocols)
    elif (session := session.strip().removeprefix("ses-")) not in protocols:
        hint = suggest(session, protocols)
        raise InputError(f"--session: the study has no session '{session[:60]}'. {hint}")
    protocol = protocols[session]
    check_pipelines(protocol)
    own = {name: text for name, text in enrolled.parameters.items() if name in protocol.parameters}
    return StudySession(
        folder=folder,
        participant=enrolled.id,
        session=session,
        protocol=protocol.with_values(own, f"{folder}, participant {enrolled.id}:"),
        seed=default_seed(enrolled.id, session),
        # Counting within each arm would balance the orders better, and spell out the arms.
        order_key=str(enrolled.number),
        is_blinded=study.is_blinded,
        has_sham=study.design.has_sham,
    )


def _first_incomplete(folder: Path, participant: str, protocols: dict[str, Protocol]) -> str:
    for session, protocol in protocols.items():
        done, planned = runs_done(folder, participant, session, protocol)
        if done < planned:
            return session
    raise InputError(
        f"{folder}: {participant} has completed every session. "
        "To record a run again, name it with --session and --runs."
    )
