"""The Today tab's requests: who is due, studies and enrolment, and the running session."""

import msgspec

from rtbci.app import starting, studies
from rtbci.app.calls import Calls
from rtbci.app.lab import FileName, Lab
from rtbci.app.roster import Group, read_groups
from rtbci.app.running import RunningSession, Status
from rtbci.rig import load_rig


class Overview(msgspec.Struct):
    folder: str
    groups: list[Group]


class InStudy(msgspec.Struct, forbid_unknown_fields=True):
    study: str


def routes(lab: Lab) -> Calls:
    calls, session = Calls(), RunningSession(lab)

    @calls.call("today/list")
    def list_groups() -> Overview:
        return Overview(str(lab.root), read_groups(lab))

    @calls.call("studies/list")
    def list_designs() -> list[FileName]:
        return lab.files("studies")

    @calls.call("studies/outline")
    def outline_design(file: FileName) -> studies.DesignOutline:
        return studies.outline_of(lab, file)

    @calls.call("studies/create")
    def create_study(new: studies.NewStudy) -> None:
        studies.create(lab, new)

    @calls.call("studies/form")
    def enrolment_form(request: InStudy) -> studies.EnrolmentForm:
        return studies.enrolment_form(lab, request.study)

    @calls.call("studies/enrol")
    def enrol(new: studies.Enrolment) -> str:
        return studies.enrol(lab, new)

    @calls.call("session/form")
    def session_form(who: starting.Who) -> starting.Form:
        return starting.form_for(lab, who)

    @calls.call("session/outline")
    def outline_session(wish: starting.Wish) -> starting.Outline:
        return starting.outline_of(lab, wish)

    @calls.call("session/rig")
    def describe_rig(file: FileName) -> str:
        return load_rig(lab.find("rigs", file)).description

    @calls.call("session/start")
    def start(wish: starting.Wish) -> None:
        starting.start(lab, wish)

    @calls.call("session/status")
    def status() -> Status | None:
        return session.status()

    @calls.call("session/stop")
    def stop() -> None:
        session.stop()

    @calls.call("session/dismiss")
    def dismiss() -> None:
        session.dismiss()

    return calls
