"""Lays a question out as shapes: a scale, a list of choices, or a box for free text."""

from rtbci.display.view.answering import LONGEST_ANSWER, QuestionForm
from rtbci.feedback.shapes import (
    AMBER,
    BACKGROUND,
    GUIDE,
    INK,
    MUTED,
    NEUTRAL,
    PANEL,
    TEAL,
    Box,
    Colour,
    Disc,
    Label,
    Line,
    Shape,
)

_WIDTH = 1.1
_MIDDLE = -0.08  # of the answer
_TALLEST = 0.56


def draw_form(form: QuestionForm, width: float) -> list[Shape]:
    """Return the question, the answer so far and the hint, with text up to `width` wide."""
    draw = {"scale": _scale, "choice": _choice, "text": _free_text}[form.question.kind]
    answer, height = draw(form)
    rule = _MIDDLE + height / 2 + 0.055
    ask = form.shown.ask
    room = min(0.075 * sum(1 + len(line) // 42 for line in ask.splitlines()), 0.445 - rule)
    return [
        Label((0, rule + 0.035 + room / 2), ask, height=0.052, room=(width, room)),
        Box((0, rule), (0.08, 0.005), corner=0.0025, fill=TEAL),
        *answer,
        Label((0, -0.42), form.hint, height=0.028, room=(width, 0.09), colour=MUTED),
    ]


def accent(form: QuestionForm) -> Colour:
    return TEAL if form.is_confirmed else AMBER


def _scale(form: QuestionForm) -> tuple[list[Shape], float]:
    count = len(form.numbers)
    pitch = min(0.16, 0.96 / (count - 1)) if count > 3 else 0.56 / (count - 1)
    end, y, radius = pitch * (count - 1) / 2, _MIDDLE + 0.06, min(0.048, 0.4 * pitch)
    shapes: list[Shape] = [Line(((-end, y), (end, y)), colour=GUIDE)]
    for index, number in enumerate(form.numbers):
        centre, is_chosen = (index * pitch - end, y), index == form.chosen
        shapes += [
            Disc(centre, 1.2 * radius, fill=accent(form))
            if is_chosen
            else Disc(centre, radius, fill=PANEL, outline=GUIDE, stroke=0.003),
            Label(centre, number.replace("-", "−"), colour=BACKGROUND if is_chosen else INK),
        ]
    room = (min(0.4, 2 * (0.61 - end)), 0.13)
    for x, text in zip((-end, end), form.shown.labels, strict=True):
        shapes.append(Label((x, y - 0.125), text, height=0.032, room=room, colour=MUTED))
    return shapes, 0.26


def _choice(form: QuestionForm) -> tuple[list[Shape], float]:
    options = [str(option) for option in form.shown.options]
    pitch = min(0.11, _TALLEST / len(options))
    width = min(_WIDTH, max(0.6, 0.22 + 0.02 * max(map(len, options))))
    size, room = (width, 0.84 * pitch), (width - 0.18, 0.84 * pitch)
    shapes: list[Shape] = []
    for index, option in enumerate(options):
        y, is_chosen = _MIDDLE + ((len(options) - 1) / 2 - index) * pitch, index == form.chosen
        shapes += [
            Box((0, y), size, corner=0.02, fill=accent(form) if is_chosen else PANEL),
            Label((0, y), option, height=0.036, room=room, colour=BACKGROUND if is_chosen else INK),
        ]
        if not form.buttons:
            colour = BACKGROUND if is_chosen else NEUTRAL
            shapes.append(
                Label((0.045 - width / 2, y), str(index + 1), height=0.028, colour=colour)
            )
    return shapes, pitch * len(options)


def _free_text(form: QuestionForm) -> tuple[list[Shape], float]:
    height, centre = 0.46, (0, _MIDDLE)
    edge = TEAL if form.is_confirmed else GUIDE
    shapes: list[Shape] = [
        Box(centre, (_WIDTH, height), corner=0.03, fill=PANEL, outline=edge, stroke=0.003)
    ]
    if form.text:
        text = form.text if form.is_confirmed else f"{form.text}|"
        shapes.append(Label(centre, text, height=0.036, room=(_WIDTH - 0.08, height - 0.04)))
    elif not form.is_confirmed:
        shapes.append(Label(centre, form.words.say("type_here"), height=0.036, colour=NEUTRAL))
    if len(form.text) >= 0.8 * LONGEST_ANSWER:
        count = f"{len(form.text)} / {LONGEST_ANSWER}"
        shapes.append(Label((0.47, _MIDDLE - height / 2 - 0.03), count, height=0.024, colour=MUTED))
    return shapes, height
