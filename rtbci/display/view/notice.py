"""The screen between runs: a title, instructions, and the participant's progress."""

import math

from rtbci.feedback.shapes import AMBER, INK, MUTED, NEUTRAL, PANEL, TEAL, Box, Label, Line, Shape
from rtbci.scenes import Notice, ProgressChart

_CHART_WIDTH = 0.56
_FLOOR, _HEIGHT = -0.3, 0.22


def draw_notice(notice: Notice, width: float) -> list[Shape]:
    # The title moves up as the text below it needs more room.
    lines = sum(1 + len(line) // 50 for line in notice.text.splitlines())
    room = min(0.18 if notice.charts else 0.6, 0.06 * lines)
    middle = 0.2 if notice.charts else -0.05
    rule = middle + room / 2 + 0.04
    labels = [
        Label((0, rule + 0.09), notice.title, height=0.07, room=(width, 0.14)),
        Label((0, middle), notice.text, height=0.038, room=(1.1, room), colour=INK, opacity=0.85),
        Label((0, -0.42), notice.hint, height=0.028, room=(width, 0.09), colour=MUTED),
    ]
    shapes: list[Shape] = [Box((0, rule), (0.08, 0.005), corner=0.0025, fill=TEAL)]
    for index, chart in enumerate(notice.charts):
        shapes += _chart(chart, (index - (len(notice.charts) - 1) / 2) * (_CHART_WIDTH + 0.04))
    return shapes + [label for label in labels if label.text]


def _chart(chart: ProgressChart, centre: float) -> list[Shape]:
    left, span = centre - _CHART_WIDTH / 2 + 0.03, _CHART_WIDTH - 0.14
    pitch = min(span / len(chart.heights), 0.11)
    chance = _FLOOR + chart.chance * _HEIGHT
    shapes: list[Shape] = [
        Box((centre, -0.135), (_CHART_WIDTH, 0.41), corner=0.03, fill=PANEL),
        Label((centre, 0.025), chart.title, height=0.03, room=(_CHART_WIDTH - 0.04, 0.05)),
        Line(((left, chance), (left + span, chance)), colour=NEUTRAL, stroke=0.002),
        Label((left + span + 0.055, chance + 0.013), "luck can", height=0.02, colour=MUTED),
        Label((left + span + 0.055, chance - 0.013), "reach this", height=0.02, colour=MUTED),
    ]
    for index, (share, caption) in enumerate(zip(chart.heights, chart.captions, strict=True)):
        x = left + span / 2 + (index - (len(chart.heights) - 1) / 2) * pitch
        height = 0.0 if math.isnan(share) else max(share * _HEIGHT, 0.012)
        colour = AMBER if index == len(chart.heights) - 1 else NEUTRAL
        if height:
            size = (0.6 * pitch, height)
            shapes.append(Box((x, _FLOOR + height / 2), size, corner=0.005, fill=colour))
        above = max(_FLOOR + height, chance) + 0.022
        shapes.append(Label((x, above), caption, height=0.024, room=(pitch, 0.035)))
    return shapes
