"""The participant's screen in other languages, and a lab's own words."""

import ast
import io
import re
from contextlib import closing
from pathlib import Path

import pytest
from rich.console import Console

import rtbci
from rtbci.config.shipped import shipped_folder
from rtbci.core.scheduler import PhaseScheduler
from rtbci.display.settings import Buttons
from rtbci.display.terminal.dashboard import dashboard
from rtbci.display.view.answering import Keystroke
from rtbci.display.view.layout import picture
from rtbci.display.view.preview import preview_screens
from rtbci.display.view.sequencer import FrameSequencer
from rtbci.errors import InputError
from rtbci.events import State
from rtbci.feedback.shapes import Label
from rtbci.languages.shipped import shipped_languages, shipped_words
from rtbci.live.plan import plan_session
from rtbci.protocol.plan import make_plan
from rtbci.protocol.words import shown_texts, untranslated, words_of
from rtbci.recording.reader import JournalReader
from rtbci.results.charts import progress_charts
from rtbci.results.evidence import Decided
from rtbci.results.overview import Result
from rtbci.scenes import PLACEHOLDER, Levels, Notice, Question, Scene, Stimulus, UseFeedback
from rtbci.signals.results import Aspect, Measure, Score
from rtbci.study.frozen import freeze
from tests.live.test_machine import Rehearsal
from tests.support import short_fields, short_protocol, write_yaml

ENGLISH = shipped_words().phrases
ASKING = {
    "questions": {
        "ease": {"kind": "scale", "ask": "Easy?", "range": "1-5", "labels": ["no", "very"]},
        "hand": {"kind": "choice", "ask": "Which?", "options": ["this", "that"]},
        "how": {"kind": "text", "ask": "How?"},
    },
    "ask": ["ease", "hand", "how"],
    "runs__0__instructions": "Sit still.",
    "feedback__ball": {
        **{"kind": "gauge", "signal": "eeg_lat", "target": 1},
        **{"mark": 0.5, "mark_label": "your rest"},
    },
}


def result(clarity=0.4, accuracy=0.8, is_clear=True, bound=0.7, case=""):
    scores = [
        Decided(Score(Measure(key=key, title=key, aspect=aspect), value), is_clear, bound=limit)
        for key, aspect, value, limit in (
            ("clarity", Aspect.BETWEEN_CLASSES, clarity, 0.2),
            ("accuracy", Aspect.ACCURACY, accuracy, bound),
        )
    ]
    return Result({"complete": True}, {"own": scores}, case)


def every_view(protocol, words):
    """Yield the notices of a session, a paused run with feedback, and each state of a question."""
    run = make_plan(protocol, "1", 0)[0]
    changes = {"a": {"instructions": run.instructions}}
    session = Rehearsal("a", changes, words=words, has_trigger=True)
    session.say("start")
    session.wait(0.2)
    session.trigger()
    session.wait(10)
    assert session.of(State)[0].title == "Run 1 of 1"  # the operator's
    charts = progress_charts([result(is_clear=None), result()], words)
    notices = [*session.of(Notice), Notice(words.say("getting_ready"), charts=charts)]
    for buttons in (
        None,
        Buttons(next="down", confirm="space"),
        Buttons(previous="left", next="right", confirm="up"),
    ):
        sequencer = FrameSequencer(buttons)
        sequencer.take(words)
        for order in (*notices, *(q.order(name) for name, q in protocol.questions.items())):
            sequencer.take(order)
            yield sequencer.frame(0, 0).view
            for key in ("right", "return") if isinstance(order, Question) else ():
                sequencer.form = sequencer.form.after(Keystroke(key))
                yield sequencer.frame(0, 0).view
    sequencer.take(UseFeedback(protocol.feedback["ball"].model_dump(mode="json"), 0.125))
    sequencer.take(Levels(1, (0.3, 0.5), 99))
    scheduler = PhaseScheduler(run, 0)
    scenes = scheduler.due(5)
    scheduler.pause()
    for _, scene in (*scenes, *scheduler.due(99)):
        sequencer.take(scene)
        yield sequencer.frame(scene.onset, 0).view


def test_every_word_on_the_screen_comes_from_the_language():
    """In a language without Latin letters, any such letter would be fixed English."""
    marks = {key: f"§{number}§" for number, key in enumerate(ENGLISH)}
    screen = {
        key: " ".join([marks[key], *(found[0] for found in PLACEHOLDER.finditer(text))])
        for key, text in ENGLISH.items()
    }
    texts = {text: f"¶{n}¶" for n, text in enumerate(shown_texts(short_protocol(**ASKING)))}
    own = {"xx": {"screen": screen, "texts": texts}}
    protocol = short_protocol(**ASKING, language="xx", words=own)
    terminal, window = Console(file=io.StringIO(), width=100, color_system=None), []

    previewed = [screen.view for screen in preview_screens(protocol)]
    for view in (*every_view(protocol, words_of(protocol)), *previewed):
        window += [shape.text for shape in picture(view) if isinstance(shape, Label)]
        terminal.print(dashboard(view, None, 100, 30))

    shown = " ".join(window)
    assert re.findall("[A-Za-z]+", shown + terminal.file.getvalue()) == []
    assert [key for key, mark in (marks | texts).items() if mark not in shown] == []
    assert untranslated(protocol, "xx") == []


@pytest.mark.parametrize("language", ["fr", "de", "es"])
def test_a_shipped_language_is_whole(language):
    phrases = shipped_words(language).phrases
    assert language in shipped_languages()
    assert list(phrases) == list(ENGLISH)
    for key, text in phrases.items():
        assert text != ENGLISH[key]
        assert set(PLACEHOLDER.findall(text)) == set(PLACEHOLDER.findall(ENGLISH[key]))


def test_the_shipped_protocols_are_translated():
    protocols = map(rtbci.load_protocol, shipped_folder("protocols").glob("*.yaml"))
    texts = {text for protocol in protocols for text in shown_texts(protocol)}
    for language in ("fr", "de", "es"):
        assert set(shipped_words(language).texts) == texts


def test_no_notice_is_made_with_fixed_words():
    """This covers the notices that `every_view` does not reach."""
    calls = [
        (path.name, node)
        for path in Path(rtbci.__file__).parent.rglob("*.py")
        if "Notice(" in (source := path.read_text(encoding="utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Notice"
    ]
    assert len(calls) >= 5
    for name, call in calls:
        for part in (*call.args, *(each.value for each in call.keywords)):
            assert not re.match(r"f?['\"].*[A-Za-z]", ast.unparse(part)), name


def test_markers_and_answers_stay_as_written_and_words_stay_text():
    own = {"fr": {"texts": {"left": "$gauche {0} [b]", "that": "celle-là"}}}
    protocol = short_protocol(**ASKING, words=own, parameters={"unused": {"default": "1"}})
    sequencer = FrameSequencer()
    sequencer.take(words_of(protocol, "fr"))
    sequencer.take(Scene(0, 1, (Stimulus("text", "left"),), "left"))
    frame = sequencer.frame(0, 0)
    assert (frame.view.text, frame.onsets) == ("$gauche {0} [b]", ((0, "text/left"),))
    sequencer.take(protocol.questions["hand"].order("hand"))
    form = sequencer.form.after(Keystroke("2", "2"))
    assert (form.shown.options[1], form.value) == ("celle-là", "that")


def test_a_text_with_a_parameter_is_translated_for_each_value():
    texts = {"Use the left hand": "Main gauche", "Use the right hand": "Main droite"}
    protocol = short_protocol(
        parameters={"side": {"options": ["left", "right"], "default": "left"}},
        runs__0__instructions="Use the $side hand",
        words={"fr": {"texts": texts}},
    ).with_values({"side": "right"})
    assert words_of(protocol, "fr").translate(protocol.runs[0].instructions) == "Main droite"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("screen:\n  farewel_title: Fin", r":2: screen.farewel_title: .* 'farewell_title'\?"),
        ("screen:\n  run_title: Bloc {n}", r":2: .*'{n}' is no placeholder.* {number}, {count}"),
        ("screen:\n  pause: A {0.__class__}", ":2: screen.pause: .* It takes none"),
        ("screen:\n  pause: [a]", ":2: screen.pause: .* plain text"),
        ("pause: Pause", ":1: pause: unknown key"),
    ],
)
def test_a_fault_in_a_file_of_words_is_named_with_its_line(tmp_path, lines, message):
    (tmp_path / "fr.yaml").write_text(lines)
    with pytest.raises(InputError, match=f"fr.yaml{message}"):
        rtbci.load_protocol(write_yaml(tmp_path / "p.yaml", short_fields(words={"fr": "fr.yaml"})))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"language": "nl"}, "language: there are no words in 'nl'. Choose from: de, en, es, fr"),
        ({"language": "French"}, "language: 'French' is no language code"),
        ({"words": {"fr": "gone.yaml"}}, "words.fr.file: there is no file"),
        ({"words": {"fr": {"texts": {"lefft": "x"}}}}, "words.fr.texts.lefft: .* 'left'"),
        ({"words": {"fr": {"screen": {"paws": "x"}}}}, "words.fr.screen.paws: the screen has no"),
    ],
)
def test_a_fault_in_the_protocol_is_named_with_its_line(tmp_path, fields, message):
    with pytest.raises(InputError, match=rf"p.yaml:\d\d: {message}"):
        rtbci.load_protocol(write_yaml(tmp_path / "p.yaml", short_fields(**fields)))


def test_a_study_freezes_a_file_of_words_and_a_recording_needs_it_no_more(tmp_path):
    (file := tmp_path / "ca.yaml").write_text("screen: {pause: Repos, answered: Bien}")
    own = {"fr-CA": {"file": "ca.yaml", "screen": {"answered": "Parfait"}}}
    source = write_yaml(tmp_path / "p.yaml", short_fields(language="fr-CA", words=own))
    copy = freeze(source, tmp_path / "frozen")
    file.unlink()
    recorded = rtbci.Protocol.model_validate(rtbci.load_protocol(copy).model_dump(mode="json"))
    said = map(words_of(recorded).say, ("pause", "answered", "farewell_text"))
    assert list(said) == ["Repos", "Parfait", "Merci."]


def test_a_session_records_its_language_and_resumes_in_it(tmp_path, cli):
    fields = short_fields(runs=[{"name": name, "trial": "imagine"} for name in "ab"])
    file = write_yaml(tmp_path / "p.yaml", fields)
    run = ["run", file, "--rig", "simulated", "--participant", "01", "--out", tmp_path, "--fast"]
    status, _, error = cli(*run, "--language", "it")
    assert (status, "--language: there are no words in 'it'" in error) == (2, True)
    status, out, error = cli(*run, "--language", "de", "--runs", "a", "--no-report")
    assert status == 0
    assert "The protocol has no translation into 'de' for 'left', 'right'" in out + error
    assert JournalReader(tmp_path / "sub-01/ses-01/01-a").header.language == "de"
    protocol = rtbci.load_protocol(fields | {"words": {"de": {"texts": {"left": "links"}}}})
    with closing(plan_session(protocol, tmp_path, "01", None, resume=True)) as plan:
        assert plan.words.say("farewell_title") == "Das war alles"
        assert plan.words.translate("left") == "links"


def test_progress_shows_only_what_the_verdict_could_test():
    untested, muscle = result(accuracy=1.0, is_clear=None), result(case="muscle")
    lucky = result(0.3, 0.75, is_clear=False, bound=0.9)
    assert progress_charts([untested, muscle]) == ()
    clarity, accuracy = progress_charts([untested, muscle, lucky, result()])
    assert clarity.captions == ("", "", "", "clear")
    assert accuracy.captions == ("", "", "75%", "80%")
    for chart in (clarity, accuracy):
        above = [height > line for height, line in zip(chart.heights, chart.chances, strict=True)]
        assert above == [False, False, False, True]
