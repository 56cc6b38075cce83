"""The present run's signals, sorted into charts."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from rtbci.console.volumes import Volumes
from rtbci.events import Roi, Started, Values
from rtbci.messages import Json, Phase

SECONDS_SHOWN = 60
SECONDS_BETWEEN_ROWS = 0.2  # at least
MOST_ROWS = 400

_SKILL_TITLES = {"class_dis": "classDis", "rest_dis": "restDis"}
_TITLES = {
    "erd_laterality": ("EEG laterality", "index"),
    "roi_value": ("ROI value", "a.u."),
    "bold_laterality": ("BOLD laterality", "%"),
    "band_power": ("Band power", "µV²"),
    "source_power": ("Source power", "nAm²"),
    "plv": ("Phase locking", "PLV"),
    "wpli": ("Phase lag", "wPLI"),
    "decoder": ("Decoder", "output"),
    "relative": ("Relative power", "change from baseline"),
}


@dataclass
class _Chart:
    title: str
    unit: str
    is_whole_run: bool = False
    lines: list[tuple[str, int, int | None]] = field(default_factory=list)  # name, column, chance


class History:
    def __init__(self, kinds: dict[str, str], rois: dict[str, tuple[str, ...]]) -> None:
        self._charts = _sort_into_charts(kinds)
        self._volumes = {name: Volumes(regions) for name, regions in rois.items()}
        self._begin(0.0)

    def take(self, update: Started | Values | Roi | Phase) -> None:
        match update:
            case Started():
                self._begin(update.time)
            case Phase():
                self._phases.append(update)
            case Roi():
                self._volumes.setdefault(update.input, Volumes(())).add(update)
            case Values():
                self._add((update.time - self._start, *update.values))

    def describe(self) -> Json:
        now = self._recent[-1][0] if self._recent else 0.0
        window = (max(0.0, now - SECONDS_SHOWN), max(now, SECONDS_SHOWN / 3))
        charts = [self._describe_chart(c, window) for c in self._charts if not c.is_whole_run]
        charts += [chart for name in self._volumes for chart in self._describe_volumes(name)]
        charts += [self._describe_chart(c, window) for c in self._charts if c.is_whole_run]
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
        rows = self._whole if chart.is_whole_run else self._recent

        scale = 100 if chart.unit == "%" else 1

        def column(index: int | None) -> list[float] | None:
            return None if index is None else [_short(scale * row[index + 1]) for row in rows]

        return {
            "title": chart.title,
            "unit": chart.unit,
            "x_unit": "Time in run (s)",
            "x": [round(row[0], 2) for row in rows],
            "range": (0, window[1]) if chart.is_whole_run else window,
            "has_phases": not chart.is_whole_run,
            "lines": [
                {"name": name, "values": column(index), "chance": column(chance)}
                for name, index, chance in chart.lines
            ],
        }

    def _describe_volumes(self, name: str) -> Iterator[Json]:
        volumes = self._volumes[name]
        numbers = volumes.numbers()
        first = min(numbers, default=0)

        def chart(title: str, unit: str, lines: dict[str, list[float]]) -> Json:
            return {
                "title": title + (f", {name}" if len(self._volumes) > 1 else ""),
                "unit": unit,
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
            yield chart("ROI values", "a.u. from mean", changes)
        if volumes.has_motion:
            yield chart("Head motion", "mm", {"displacement": volumes.motion()})


def _sort_into_charts(kinds: dict[str, str]) -> list[_Chart]:
    """Give each kind of signal a chart, with laterality first."""
    columns = list(kinds)
    charts: dict[str, _Chart] = {}
    skills = {column.partition(".")[0] for column, kind in kinds.items() if kind == "skill"}
    for index, (column, kind) in enumerate(kinds.items()):
        signal, _, part = column.partition(".")
        metric, _, group = part.partition(".")
        if kind == "skill" and metric in _SKILL_TITLES:
            title = _SKILL_TITLES[metric] + (f", {signal}" if len(skills) > 1 else "")
            chance = columns.index(f"{signal}.{metric}_chance" + (f".{group}" if group else ""))
            chart = charts.setdefault(title, _Chart(title, "ratio", is_whole_run=True))
            chart.lines.append((group, index, chance))
        elif kind != "skill" and (not part or signal not in kinds):
            title, unit = _TITLES.get(kind, (kind.replace("_", " ").capitalize(), "value"))
            charts.setdefault(title, _Chart(title, unit)).lines.append((column, index, None))
    return sorted(charts.values(), key=lambda chart: "laterality" not in chart.title)


def _short(value: float) -> float:
    return float(f"{value:.4g}")
