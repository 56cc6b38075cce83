import pytest

from rtbci.errors import InputError
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.plan import make_plan
from rtbci.protocol.timeline import describe_plan
from rtbci.scenes import Question
from tests.support import short_fields, short_protocol, write_yaml


def questions():
    return {
        "mood": {"kind": "scale", "ask": "Mood?", "range": "-1 to 1", "labels": ["bad", "good"]},
        "guess": {"kind": "choice", "ask": "Arm?", "options": ["real", "sham"]},
        "how": {"kind": "text", "ask": "How?"},
    }


@pytest.mark.parametrize(
    ("participant", "expected"),
    [
        ("1", [("a-1", ("mood",)), ("a-2", ("mood",)), ("b", ("guess", "mood"))]),
        ("2", [("b", ()), ("a-1", ("mood",)), ("a-2", ("mood", "guess"))]),
    ],
)
def test_questions_follow_each_part_and_whichever_run_is_last(participant, expected):
    split = {"name": "a", "trial": "imagine", "split": 2, "ask": "mood"}
    runs = [{"counterbalance": [split, {"name": "b", "trial": "imagine"}]}]
    protocol = short_protocol(questions=questions(), runs=runs, ask=["guess", "mood"])

    assert [(run.name, run.ask) for run in make_plan(protocol, participant, 0)] == expected


def test_questions_are_listed_and_survive_a_recording():
    protocol = short_protocol(questions=questions(), ask=["mood", "guess", "how"])

    lines = list(describe_plan(protocol, make_plan(protocol, "1", 0), in_full=False))
    recorded = Protocol.model_validate(protocol.model_dump(mode="json"))

    assert lines[-4:-1] == [
        '  Then asks mood: "Mood?" -1 (bad) to 1 (good)',
        '  Then asks guess: "Arm?" real / sham',
        '  Then asks how: "How?" free text',
    ]
    expected = Question("mood", "scale", "Mood?", (-1, 0, 1), ("bad", "good"))
    assert recorded.questions["mood"].order("mood") == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ask": "gues"}, "ask: there is no question 'gues'.*guess"),
        ({"runs__0__ask": ["x"]}, r"runs\[1\].ask: there is no question 'x'"),
        ({"questions__mood__range": "7-1"}, "mood.range: '7-1' cannot be a scale"),
        ({"questions__mood__range": [0, 100]}, "2 to 11 points"),
        ({"questions__mood__range": "1.5-3"}, "no range of whole numbers"),
        ({"questions__mood__labels": ["bad"]}, "labels: a scale has two ends"),
        ({"questions__guess__options": ["real"]}, "needs 2 to 9 options"),
        ({"questions__guess__options": ["real", "real"]}, "listed twice"),
        ({"questions__how__ask": " "}, "how.ask: this is blank"),
        ({"questions__how__ask": "x" * 301}, "up to 300 characters"),
        ({"questions__how__kind": "txt"}, "how.kind: 'txt' is not known"),
    ],
)
def test_a_faulty_question_is_refused(tmp_path, change, message):
    path = write_yaml(tmp_path / "p.yaml", short_fields(questions=questions(), **change))

    with pytest.raises(InputError, match=message):
        load_protocol(path)
