"""The participants' answers to the protocol's questions."""

from rtbci.analysis.groups.answers import answers_of, last_choices, mean_rating
from rtbci.analysis.groups.members import Sample
from rtbci.protocol.questions import Choice, Scale
from rtbci.report.page import Part, Section, Table
from rtbci.report.study.topic import Topic


def answers(sample: Sample) -> Topic:
    questions = {
        name: question
        for protocol in sample.protocols.values()
        for name, question in protocol.questions.items()
        if any(answers_of(member, name) for member in sample.analysed)
    }
    parts: list[Part] = []
    for name, question in questions.items():
        # Pooled answers of one or two participants are as good as their own.
        if isinstance(question, Choice) and may_pool(sample, name):
            parts.append(_choices(sample, name, question))
    scales = {n: q for n, q in questions.items() if isinstance(q, Scale) and may_pool(sample, n)}
    if scales:
        parts.append(_ratings(sample, scales))
    if questions and sample.is_blinded:
        parts.append(
            "Free text, and questions that fewer than 3 participants answered, would show single "
            "people's answers. They wait for unblinding."
        )
    elif questions:
        parts.append(_every_answer(sample))
    return Topic(Section("Answers", parts))


def may_pool(sample: Sample, question: str) -> bool:
    return not sample.is_blinded or len(last_choices(sample.analysed, question)) > 2


def _choices(sample: Sample, name: str, question: Choice) -> Table:
    chosen = {group: last_choices(members, name) for group, members in sample.groups.items()}
    options = list(dict.fromkeys([*question.options, *last_choices(sample.analysed, name)]))
    counts = [[each.count(option) for option in options] for each in chosen.values()]
    rows = [[group, *row] for group, row in zip(chosen, counts, strict=True)]
    caption = f"“{question.ask}” Participants, by their last answer."
    return Table(f"choice-{name}", caption, ["group", *options], rows)


def _ratings(sample: Sample, scales: dict[str, Scale]) -> Table:
    rows = [
        [scale.ask, "{} to {}".format(*scale.range), group, m.count, m.value, m.low, m.high]
        for name, scale in scales.items()
        for group, members in sample.groups.items()
        for m in [mean_rating(members, name)]
    ]
    caption = "Ratings: the mean of the participants' means, with its 95 % interval."
    return Table(
        "ratings", caption, ["question", "scale", "group", "n", "mean", "low", "high"], rows
    )


def _every_answer(sample: Sample) -> Table:
    rows = [
        [member.id, member.group, record.session, record.name, question, answer]
        for member in sample.analysed
        for record in member.records
        for question, answer in record.summary["run"]["answers"].items()
    ]
    columns = ["participant", "group", "session", "run", "question", "answer"]
    return Table("answers", "Every answer, free text included.", columns, rows, is_shown=False)
