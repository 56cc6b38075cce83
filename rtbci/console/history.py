"""The present run's signals, sorted into charts."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from rtbci.console.volumes import Volumes
from rtbci.events import Roi, Started, Values
from rtbci.messages import Json, Phase
from rtbci.results.overview import Columns
from rtbci.signals.columns import Column

SECONDS_SHOWN = 60
SECONDS_BETWEEN_ROWS = 0.2  # at least
MOST_ROWS = 400
LEAST_MOTION_MM = 0.5  # of the axis, so that a still head looks still
_ROI_VALUES = Column("ROI values", "a.u. from mean")
_MOTION = Column("Head motion", "mm", limits=(0, None))


@dataclass
class _Chart:
    title: str
    about: Column  # its first line's
    is_fed_back: bool = False
    lines: list[tuple[str, int, int | None]] = field(default_factory=list)  # name, column, chance


class History:
    """Keeps what the charts need. The console's server feeds it events, and asks it for JSON."""

    def __init__(self, columns: Columns, rois: dict[str, tuple[str, ...]]) -> None:
        self._charts = _sort_into_charts(columns)
        self._volumes = {name: Volumes(regions) for name, regions in rois.items()}
        self._begin(0.0)

    def take(self, update: Started | Values | Roi | Phase) -> None:
        match update:
            case Started():
                self._begin(update.time)
            case Phase():
                if self._phases and (last := self._phases[-1]).onset + last.duration > update.onset:
                    self._phases[-1] = replace(last, duration=update.onset - last.onset)
                self._phases.append(update)
            case Roi():
                self._volumes.setdefault(update.input, Volumes(())).add(update)
            case Values():
                self._add((update.time - self._start, *update.values))

    def describe(self) -> Json:
        now = self._recent[-1][0] if self._recent else 0.0
        window = (max(0.0, now - SECONDS_SHOWN), max(now, SECONDS_SHOWN / 3))
        recent = [chart for chart in self._charts if not chart.about.is_cumulative]
        whole = [chart for chart in self._charts if chart.about.is_cumulative]
        charts = [self._describe_chart(chart, window) for chart in recent]
        charts += [chart for name in self._volumes for chart in self._describe_volumes(name)]
        charts += [self._describe_chart(chart, window) for chart in whole]
        spans = [
            (phase.onset - self._start, phase.onset + phase.duration - self._start, phase.name)
            for phase in self._phases
            if window[0] - phase.duration < phase.onset - self._start < window[1]
        ]
        return {"charts": charts, "phases": spans}

    def newest_motion(self) -> list[Json]:
        inputs = self._volumes.items()
        return [{"input": name, "newest": v.newest()} for name, v in inputs if v.has_motion]

    def _begin(self, start: float) -> None:
        self._start = start
        self._recent: deque[tuple[float, ...]] = deque(maxlen=MOST_ROWS)
        self._whole: list[tuple[float, ...]] = []
        self._pitch = 0.5
        self._phases: deque[Phase] = deque(maxlen=MOST_ROWS)
        for volumes in self._volumes.values():
            volumes.begin_run()

    def _add(self, row: tuple[float, ...]) -> None:
        if not self._recent or row[0] - self._recent[-1][0] >= SECONDS_BETWEEN_ROWS:
            self._recent.append(row)
        while self._recent[0][0] < row[0] - SECONDS_SHOWN:
            self._recent.popleft()
        if not self._whole or row[0] - self._whole[-1][0] >= self._pitch:
            self._whole.append(row)
        if len(self._whole) > MOST_ROWS:
            self._whole, self._pitch = self._whole[::2], 2 * self._pitch

    def _describe_chart(self, chart: _Chart, window: tuple[float, float]) -> Json:
        is_whole_run, scale = chart.about.is_cumulative, chart.about.shown_scale
        rows = self._whole if is_whole_run else self._recent

        def column(index: int | None) -> list[float] | None:
            return None if index is None else [_short(scale * row[index + 1]) for row in rows]

        return _frame(chart.title, chart.about) | {
            "x_unit": "Time in run (s)",
            "x": [round(row[0], 2) for row in rows],
            "range": (0, window[1]) if is_whole_run else window,
            "has_phases": not is_whole_run,
            "lines": [
                {"name": name, "values": column(index), "chance": column(chance)}
                for name, index, chance in chart.lines
            ],
        }

    def _describe_volumes(self, name: str) -> Iterator[Json]:
        volumes = self._volumes[name]
        numbers = volumes.numbers()
        first = min(numbers, default=0)

        def chart(about: Column, lines: dict[str, list[float]]) -> Json:
            title = about.title + (f", {name}" if len(self._volumes) > 1 else "")
            return _frame(title, about) | {
                "x_unit": "Volume",
                "x": numbers,
                "range": (first, max([first + 10, *numbers])),
                "has_phases": False,
                "lines": [
                    {"name": line, "values": [_short(value) for value in values], "chance": None}
                    for line, values in lines.items()
                ],
            }

        if changes := volumes.changes():
            yield chart(_ROI_VALUES, changes)
        if volumes.has_motion:
            yield chart(_MOTION, {"displacement": volumes.motion()}) | {
                "least_top": LEAST_MOTION_MM
            }


def _frame(title: str, about: Column) -> Json:
    return {
        "title": title,
        "unit": about.shown_unit,
        "limits": [None if end is None else about.shown_scale * end for end in about.limits],
        "is_cumulative": about.is_cumulative,
        "waiting": about.waiting,
    }


def _sort_into_charts(columns: Columns) -> list[_Chart]:
    """Give columns with one title and unit one chart. Those that drive feedback come first."""
    places = {name: index for index, name in enumerate(columns)}
    charted = {name: column for name, column in columns.items() if column.about.is_charted}
    charts: dict[tuple[str, str, bool], _Chart] = {}
    for name, column in charted.items():
        about, title = column.about, column.about.heading
        # A legend of the kind's own does not name the signal, so two signals need a chart each.
        alike = {each.signal for each in charted.values() if each.about.title == about.title}
        if about.legend is not None and len(alike) > 1:
            title += f", {column.signal}"
        key = title, about.shown_unit, about.is_cumulative
        chart = charts.setdefault(key, _Chart(title, about))
        chart.is_fed_back |= column.is_fed_back
        chance = None
        if about.chance is not None:
            chance = places[f"{column.signal}.{about.chance}" if about.chance else column.signal]
        chart.lines.append((name if about.legend is None else about.legend, places[name], chance))
    return sorted(charts.values(), key=lambda chart: not chart.is_fed_back)


def _short(value: float) -> float:
    return float(f"{value:.4g}")
