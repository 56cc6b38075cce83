"""The screen between runs: a title, instructions, and the participant's progress."""

import math
from functools import partial

from rtbci.feedback.shapes import AMBER, INK, MUTED, NEUTRAL, PANEL, TEAL, Box, Label, Line, Shape
from rtbci.scenes import Notice, ProgressChart, Words

_CHART_WIDTH = 0.56
_FLOOR, _HEIGHT = -0.23, 0.21


def draw_notice(notice: Notice, width: float, words: Words) -> list[Shape]:
    # The title moves up as the text below it needs more room.
    lines = sum(1 + len(line) // 50 for line in notice.text.splitlines())
    room = min(0.16 if notice.charts else 0.6, 0.06 * lines)
    middle = 0.21 if notice.charts else -0.05
    rule = middle + room / 2 + 0.04
    labels = [
        Label((0, rule + 0.09), notice.title, height=0.07, room=(width, 0.14)),
        Label((0, middle), notice.text, height=0.038, room=(1.1, room), colour=INK, opacity=0.85),
        Label(
            (0, -0.44 if notice.charts else -0.42),
            notice.hint,
            height=0.028,
            room=(width, 0.09),
            colour=MUTED,
        ),
    ]
    shapes: list[Shape] = [Box((0, rule), (0.08, 0.005), corner=0.0025, fill=TEAL)]
    for index, chart in enumerate(notice.charts):
        centre = (index - (len(notice.charts) - 1) / 2) * (_CHART_WIDTH + 0.04)
        shapes += _chart(chart, centre, words)
    if notice.charts:
        note = words.say("progress_note")
        labels.append(Label((0, -0.365), note, height=0.024, room=(width, 0.04), opacity=0.85))
    return [shape for shape in (*shapes, *labels) if not isinstance(shape, Label) or shape.text]


def _chart(chart: ProgressChart, centre: float, words: Words) -> list[Shape]:
    room, count = _CHART_WIDTH - 0.04, len(chart.heights)
    pitch = min(room / count, 0.14)
    shapes: list[Shape] = [
        Box((centre, -0.115), (_CHART_WIDTH, 0.43), corner=0.03, fill=PANEL),
        Label((centre, 0.06), chart.title, height=0.028, room=(room, 0.045)),
        Label((centre, -0.3), words.say("luck"), height=0.022, room=(room, 0.035), colour=MUTED),
    ]
    columns = zip(chart.heights, chart.chances or (chart.chance,) * count, strict=True)
    for index, (share, chance) in enumerate(columns):
        x, is_latest = centre + (index - (count - 1) / 2) * pitch, index == count - 1
        small = partial(Label, height=0.02, room=(pitch, 0.06), colour=MUTED)
        if is_latest:
            shapes.append(small((x, _FLOOR - 0.025), words.say("latest_run"), colour=AMBER))
        if math.isnan(share):
            shapes.append(small((x, _FLOOR + 0.035), words.say("no_result")))
            continue
        height, line = max(share * _HEIGHT, 0.012), _FLOOR + chance * _HEIGHT
        colour = AMBER if is_latest else NEUTRAL
        above = (x, _FLOOR + _HEIGHT + 0.022)  # just above a line, it would seem to be the line's
        shapes += [
            Box((x, _FLOOR + height / 2), (0.55 * pitch, height), corner=0.005, fill=colour),
            Line(((x - 0.44 * pitch, line), (x + 0.44 * pitch, line)), colour=INK, stroke=0.003),
            Label(above, chart.captions[index], height=0.022, room=(pitch, 0.035)),
        ]
    return shapes
