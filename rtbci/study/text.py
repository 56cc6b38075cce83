"""What `rtbci study` prints. The status and the log name no arm while the study is blinded."""

from collections import Counter
from collections.abc import Sequence

from rtbci.study.completion import runs_done
from rtbci.study.database import Study
from rtbci.study.frozen import frozen_protocols


def describe_status(study: Study) -> str:
    design, protocols = study.design, frozen_protocols(study)
    state = "blinded" if study.is_blinded else "unblinded" if design.blinded else "not blinded"
    lines = [f"{design.name}: {len(study.participants)} enrolled, {state}."]
    arm_heading = [] if study.is_blinded else ["arm"]
    rows = [["participant", *arm_heading, *design.strata, *(f"ses-{s}" for s in protocols)]]
    for each in study.participants:
        counts = (runs_done(study.folder, each.id, s, p) for s, p in protocols.items())
        progress = ["done" if done == of else f"{done}/{of} runs" for done, of in counts]
        arm = [] if study.is_blinded else [each.arm]
        rows.append([each.id, *arm, *each.strata.values(), *progress])
    if study.participants:
        lines += ["", *_table(rows)]
    if not study.is_blinded:
        sizes = Counter(each.arm for each in study.participants)
        lines += ["", "Arms: " + ", ".join(f"{arm} {sizes[arm]}" for arm in design.arms)]
    if revealed := dict.fromkeys(e.participant or "" for e in study.log if e.event == "revealed"):
        lines += ["", f"Unblinded singly: {', '.join(revealed)}"]
    return "\n".join(lines)


def describe_arms(study: Study, participant: str | None) -> str:
    """Return a table of everyone's arm, or one participant's, even while the study is blinded.

    Unblinding must work in an emergency, so this needs no file but the database.
    """
    shown = study.participants if participant is None else [study.find(participant)]
    rows = [[each.id, each.arm, study.design.arms[each.arm].feedback] for each in shown]
    return "\n".join(_table([["participant", "arm", "feedback"], *rows]))


def describe_log(study: Study) -> str:
    rows = [[e.time, e.operator, e.event, e.participant or "", e.text] for e in study.log]
    lines = _table([["time", "operator", "event", "participant", "details"], *rows])
    if study.is_blinded:
        return "\n".join(lines)
    arms = study.design.arms
    yoked = {each.id for each in study.participants if arms[each.arm].feedback == "yoked"}
    if donors := [
        [
            each.time,
            each.participant,
            each.session,
            each.run,
            each.donor or "(stand-in)",
        ]
        for each in study.donor_assignments
        if each.participant in yoked
    ]:
        lines += [
            "",
            *_table([["time", "participant", "session", "run", "donor"], *donors]),
        ]
    if study.is_closed:
        lines += ["", f"Seed: {_printable(study.seed)}"]
    return "\n".join(lines)


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [[_printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _printable(text: str) -> str:
    """Spell out control characters, so that a reason can neither forge a line nor erase one."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
