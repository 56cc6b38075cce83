"""Decides whether a key press answers the question on the screen, or goes to the session."""

from collections.abc import Iterable

from rtbci.display.view.answering import Keystroke, QuestionForm
from rtbci.display.view.sequencer import FrameSequencer
from rtbci.scenes import Answer, Key, Report, is_the_key


class KeyRouter:
    """Turns keystrokes into `Answer` and `Key` reports, on the thread that draws.

    A key that was pressed before a question appeared must not answer it. To know what was on the
    screen, `route` must be called once a frame, after drawing, even if there are no keys.
    """

    def __init__(self, sequencer: FrameSequencer) -> None:
        self._sequencer = sequencer
        self._seen: QuestionForm | None = None  # on the screen while these keys were pressed
        self._last_was_answer = False

    def route(self, strokes: Iterable[Keystroke], time: float) -> list[Report]:
        """Fill in the sequencer's form with these keystrokes, and return what to report."""
        reports: list[Report] = []
        is_new = self._sequencer.form is not self._seen
        for stroke in strokes:
            form = self._sequencer.form
            if stroke.name == "escape":
                reports.append(Key(time, stroke.name))
            elif form and _is_the_scanners(stroke, form.question.ignored_key):
                reports += [Key(time, stroke.name)] if stroke.name else []
            elif form and not (form.is_confirmed or form.question.is_preview):
                self._last_was_answer = True
                self._sequencer.form = form = form if is_new else form.after(stroke)
                if form.is_confirmed:
                    reports.append(Answer(time, form.question.name, form.value))
            # The Enter that confirmed the last answer must not go on to start a run.
            elif not (stroke.held and self._last_was_answer):
                self._last_was_answer = False
                reports += [Key(time, stroke.name)] if stroke.name else []
        self._seen = self._sequencer.form
        return reports


def _is_the_scanners(stroke: Keystroke, key: str) -> bool:
    return bool(key) and is_the_key(stroke.name or stroke.text, key)
