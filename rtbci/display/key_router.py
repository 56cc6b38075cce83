"""Who gets a key: the question on the screen, or the session."""

from collections.abc import Iterable

from rtbci.display.answering import Answering
from rtbci.display.stage import Stage
from rtbci.display.strokes import Stroke
from rtbci.scenes import Answer, Key, Report, is_the_key


class KeyRouter:
    """Give it the keys once a frame, after drawing, even if there are none."""

    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._seen: Answering | None = None  # on the screen while these keys were pressed
        self._last_was_answer = False

    def route(self, strokes: Iterable[Stroke], time: float) -> list[Report]:
        reports: list[Report] = []
        is_new = self._stage.form is not self._seen
        for stroke in strokes:
            form = self._stage.form
            if stroke.name == "escape":
                reports.append(Key(time, stroke.name))
            elif form and _is_the_scanners(stroke, form.question.ignored_key):
                reports += [Key(time, stroke.name)] if stroke.name else []
            elif form and not form.is_confirmed:
                self._last_was_answer = True
                self._stage.form = form = form if is_new else form.after(stroke)
                if form.is_confirmed:
                    reports.append(Answer(time, form.question.name, form.value))
            # The Enter that confirmed the last answer must not go on to start a run.
            elif not (stroke.held and self._last_was_answer):
                self._last_was_answer = False
                reports += [Key(time, stroke.name)] if stroke.name else []
        self._seen = self._stage.form
        return reports


def _is_the_scanners(stroke: Stroke, key: str) -> bool:
    return bool(key) and is_the_key(stroke.name or stroke.text, key)
