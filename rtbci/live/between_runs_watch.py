"""Keeps the watch over the EEG inputs going while no run takes the samples."""

from rtbci.core.bad_channels import donors_of
from rtbci.live.active_run import ActiveRun
from rtbci.lsl import now
from rtbci.messages import KnownFaults, MarkedBad, Note, Samples
from rtbci.watch.inputs import InputWatch


class BetweenRunsWatch:
    """Takes over each run's watch at its end, and journals what it knows for the next run."""

    def __init__(self, watch: InputWatch | None) -> None:
        self._watch = watch
        self._handed_over: KnownFaults | None = None

    def take(self, samples: Samples, run: ActiveRun | None) -> list[Note]:
        """Call this before the samples are routed. A run is announced ahead of its first one."""
        if self._watch is None or (run and run.engine.has_samples):
            return []
        self._watch.follow(samples.data)
        if (
            run
            and self._handed_over
            and self._watch.finder.faults.keys() != set(self._handed_over.faults)
        ):
            self.begin(run)
        return self._watch.take_notes(now())

    def begin(self, run: ActiveRun) -> None:
        if self._watch:
            self._handed_over = self._watch.finder.known()
            run.feed(self._handed_over, now())

    def end(self, run: ActiveRun) -> None:
        if run.engine.has_samples:
            self._watch = run.engine.watch

    def mark_bad(self, bad: MarkedBad) -> None:
        if self._watch:
            self._watch.replace(donors_of(bad.columns, self._watch.eeg))
