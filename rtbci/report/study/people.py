"""Who was enrolled, finished and left out, and what blinding keeps off the page."""

from collections import Counter

from rtbci.analysis.groups.members import Member, Sample
from rtbci.errors import listing
from rtbci.report.methods import origin_of
from rtbci.report.page import Part, Section, Table
from rtbci.report.study.topic import Topic
from rtbci.study.interim_looks import arm_codes, count_looks
from rtbci.wording import counted, joined

_NOT_LIVE = {"simulated": "come from the simulator, not from people", "replayed": "are replays"}


def people(sample: Sample) -> Topic:
    members, has_arms = sample.members, sample.study is not None and not sample.is_blinded
    records = [record for member in members for record in member.records]
    origins = Counter(map(origin_of, records))
    findings = [
        f"{origins[origin]} of {counted(len(records), 'run')} {text}."
        for origin, text in _NOT_LIVE.items()
        if origins[origin]
    ]
    sizes = joined(f"{name} {len(each)}" for name, each in sample.groups.items())
    dropped = len(members) - len(sample.analysed)
    findings.append(
        f"Of {counted(len(members), 'participant')} {'enrolled' if sample.study else 'recorded'}, "
        f"{sum(each.has_finished for each in members)} finished every run. The results rest on "
        f"{len(sample.analysed)}{f' ({sizes})' if has_arms else ''}"
        + (f", and leave out {dropped}." if dropped else ".")
    )
    findings += _stand_ins(sample)
    table = Table(
        "participants",
        "Participants. A run counts if it was recorded to its end. Of a repeated run the last "
        "such recording counts, and the rest are “other takes”.",
        ["participant", *["arm"] * has_arms, "runs counted", "planned", "other takes", "status"],
        [
            [m.id, *[m.group] * has_arms, len(m.runs), m.planned, _other_takes(m), _status(m)]
            for m in members
        ],
        frozenset(i for i, each in enumerate(members) if each.left_out or not each.has_finished),
    )
    parts: list[Part] = [table] if members else []
    if sample.strays:
        names = ("/".join(record.folder.parts[-3:]) for record in sample.strays)
        parts.append(
            f"Left out, as they belong to no known participant or planned run: {listing(names)}."
        )
        findings.append(
            f"Left out, as they are not in the plan: {counted(len(sample.strays), 'run')}."
        )
    return Topic(Section("Participants", parts), findings)


def blinding(sample: Sample) -> Topic:
    study = sample.study
    if sample.is_blinded:
        withheld = [
            "Which arm has which code, who is in which, and how many are in each.",
            "Curves, data quality and answers by arm: beside the participants' own reports, "
            "they would tell who is in which.",
            "Each participant's results and answers, free text, rewards and the feedback shown.",
        ]
        finding = "The arms are still concealed, so curves and answers pool all participants."
        return Topic(Section("Blinding", ["Withheld until unblinding:", withheld]), [finding])
    if study is None or not (looks := count_looks(study)):
        return Topic(Section("Blinding", []))
    codes = joined(f"{code} was {arm}" for arm, code in arm_codes(study).items())
    text = (
        f"The log has {counted(looks, 'coded look')} at the contrast before unblinding. The arms "
        f"had code names then: {codes}. If a look decided when to stop, p-values may be too small."
    )
    return Topic(Section("Blinding", [text]))


def _stand_ins(sample: Sample) -> list[str]:
    """Count who lacked a donor. While blinded, that number would tell of the first arms."""
    study = sample.study
    if study is None or sample.is_blinded or not study.design.uses("yoked"):
        return []
    yoked = {p.id for p in study.participants if study.design.arms[p.arm].feedback == "yoked"}
    # A run that was recorded again counts once, by its last take.
    donors = {(a.participant, a.session, a.run): a.donor for a in study.donor_assignments}
    runs = Counter(who for (who, *_), donor in donors.items() if who in yoked and donor is None)
    of_all = f"{len(runs)} of {counted(len(yoked), 'yoked participant')} got the stand-in"
    who = joined(f"{name} in {counted(count, 'run')}" for name, count in runs.items())
    return [f"{of_all}, as there was no donor yet: {who}." if runs else f"{of_all}."]


def _other_takes(member: Member) -> int:
    return len(member.records) - len(member.runs)


def _status(member: Member) -> str:
    if member.left_out or not member.runs:
        return f"left out: {member.left_out or 'no complete run'}"
    return "finished" if member.has_finished else "unfinished"
