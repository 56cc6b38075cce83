"""Whether the blind held: the guesses of participants and others, against the true arms."""

import math
from collections.abc import Iterator, Mapping

from rtbci.analysis.chance import ALPHA
from rtbci.analysis.groups.answers import answers_of, last_choices
from rtbci.analysis.groups.guesses import GUESSES, blinding_index, count_guesses, noted_guess_tests
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.statistics import FEWEST, association
from rtbci.protocol.questions import Choice
from rtbci.report.page import Part, Section, Table
from rtbci.report.study.answers import may_pool
from rtbci.report.study.topic import Topic
from rtbci.results.verdict import Finding
from rtbci.study.statements import STATEMENTS_NAME
from rtbci.wording import joined, p_text

_TITLE = "Did the blind hold?"
_ASKED = "participants, on screen"
_UNTESTED = "They are too few or too alike to test against the arms."
_INDEX = (
    "Bang's index is the share of right guesses less that of wrong ones: 0 for guessing, and 1 if "
    "all know. If everyone hopes to get real feedback, it is positive in the real arm and negative "
    "in the sham arm, although nobody knows. So the verdict rests on whether the arms' guesses "
    "differ. An improvement can itself lead to the guess “real”."
)


def guesses(sample: Sample) -> Topic:
    if sample.study is None:
        return Topic(Section(_TITLE, []))
    options = _options(sample)
    findings = [_on_participants(sample, options)] if options else []
    parts: list[Part] = []
    if not sample.is_blinded:
        findings += _on_noted(sample)
        parts = _indices(sample, options) if sample.study.design.has_sham else []
    checklist = {}
    if findings:
        # CRED-nf asks about participants and experimenters, so one set of guesses is not enough.
        is_settled = sum(each.answer is not None for each in findings) > 1
        lacking = [] if sample.scores.guesses else ["Add the experimenters' guesses."]
        checklist["2d"] = (" ".join([*(each.text for each in findings), *lacking]), is_settled)
    elif sample.study.design.blinded:
        checklist["2d"] = ("No guesses of the arm can be shown.", False)
    texts: list[Part] = [[each.text for each in findings]] if findings else []
    return Topic(Section(_TITLE, [*texts, *parts]), findings, checklist)


def _options(sample: Sample) -> list[str]:
    """Return the answers to the question about the arm, if its results may be shown."""
    name = sample.statements.guess
    asked = [each.questions[name] for each in sample.protocols.values() if name in each.questions]
    chosen = last_choices(sample.analysed, name)
    if not (asked and isinstance(asked[-1], Choice) and chosen and may_pool(sample, name)):
        return []
    return list(dict.fromkeys([*asked[-1].options, *chosen]))


def _on_participants(sample: Sample, options: list[str]) -> Finding:
    chosen = [last_choices(members, sample.statements.guess) for members in sample.groups.values()]
    counts = [[each.count(option) for option in options] for each in chosen]
    totals = zip(options, map(sum, zip(*counts, strict=True)), strict=True)
    text = f"Guesses of the arm: {joined(f'“{option}” {total}' for option, total in totals)}."
    if sample.is_blinded:
        return Finding("guessed", f"{text} Whether they were right is withheld.")
    if (p := association(counts)) is None:
        return Finding("guessed", f"{text} {_UNTESTED}")
    return Finding("guessed", f"{text} {_verdict(p)}", p < ALPHA, {"counts": counts, "p": p})


def _on_noted(sample: Sample) -> Iterator[Finding]:
    tests = noted_guess_tests(sample)
    for who, noted in sample.scores.guesses.items():
        counts = [[own[g] for g in GUESSES] for own in count_guesses(sample, noted).values()]
        text, p = (
            f"Guesses by {who}, of {sum(map(sum, counts))} participants' arms.",
            tests.get(who),
        )
        told = _UNTESTED if p is None else _verdict(p, len(tests))
        numbers = {"by": who, "counts": counts, "p": p}
        yield Finding(
            "guessed_on_paper", f"{text} {told}", None if p is None else p < ALPHA, numbers
        )


def _verdict(p: float, tests: int = 1) -> str:
    verdict = "They did not clearly depend on the arm, which does not prove that the blind held"
    if p < ALPHA:
        verdict = "They depended on the arm, so the blind may not have held"
    return f"{verdict} (Fisher's test, {'corrected ' * (tests > 1)}{p_text(p)})."


def _indices(sample: Sample, options: list[str]) -> list[Part]:
    words, name = sample.statements.guess_words, sample.statements.guess
    meanings, sets = words.meanings(), list(sample.scores.guesses.items())
    parts: list[Part] = []
    if unknown := [f"“{each}”" for each in options if words.plain(each) not in meanings]:
        parts.append(
            f"For the participants' blinding index, say under “guess_words” in {STATEMENTS_NAME} "
            f"which of {joined(unknown)} mean real, sham or unsure."
        )
    elif options:
        last = {m.id: given[-1] for m in sample.analysed if (given := answers_of(m, name))}
        sets.insert(0, (_ASKED, {who: meanings[words.plain(str(a))] for who, a in last.items()}))
    if rows := [[who, *row] for who, each in sets for row in _index_rows(sample, each)]:
        columns = ["guessed by", "arm", "right", "wrong", "unsure", "index", "low", "high"]
        caption = "Guesses of real or sham, and Bang's blinding index with its 95 % interval."
        parts += [Table("blinding-index", caption, columns, rows), _INDEX]
    return parts


def _index_rows(sample: Sample, guessed: Mapping[str, str]) -> Iterator[list[object]]:
    for arm, counts in count_guesses(sample, guessed).items():
        order = ("sham", "real", "unsure") if sample.is_sham(arm) else GUESSES
        tally = [counts[each] for each in order]
        index = blinding_index(*tally) if sum(tally) >= FEWEST else (math.nan,) * 3
        yield [arm, *tally, *index]
