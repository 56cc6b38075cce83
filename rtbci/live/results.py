"""A session's results so far, as the operator and the participant get them."""

from rtbci.live.watcher import Watcher
from rtbci.printing import tell
from rtbci.protocol.plan import PlannedRun
from rtbci.recording.run import Run
from rtbci.results.charts import progress_charts
from rtbci.results.digest import digest
from rtbci.results.overview import result_of
from rtbci.scenes import ProgressChart


class Results:
    def __init__(self, watcher: Watcher, wants_charts: bool) -> None:
        self._watcher, self._wants_charts = watcher, wants_charts
        self.recorded: list[Run] = []
        self.charts: tuple[ProgressChart, ...] = ()  # for the participant, between runs

    def add(self, planned: PlannedRun, recorded: Run) -> None:
        self.recorded.append(recorded)
        tell(digest(recorded))
        self._watcher.send(result_of(recorded))
        if self._wants_charts and (planned.feedback or planned.train or self.charts):
            summaries = [run.summary for run in self.recorded if run.summary["complete"]]
            self.charts = progress_charts(summaries)
