"""Simulates an fMRI program that sends ROI values. For images and EEG artefacts, see `magnet`."""

import json

from rtbci.simulator.bold import CHANNELS, SimulatedBold
from rtbci.simulator.imagery import after_practice, is_phase

END_TOLERANCE_SECONDS = 0.05  # a volume that ends with the run still belongs to it


class SimulatedRoiSender:
    """Makes a line of JSON for each volume, between the markers that start and end a run.

    It has no clock: `participant.send_volumes` tells it the markers and the time, on one thread,
    and sends the lines that it returns.
    """

    def __init__(
        self, tr: float, skill: float, noise: float, seed: int, learning: float = 0.0
    ) -> None:
        self._tr, self._skill, self._noise, self._seed = tr, skill, noise, seed
        self._learning = learning
        self._bold: SimulatedBold | None = None
        self._start, self._volume, self._phase = 0.0, 0, "rest"

    @property
    def is_running(self) -> bool:
        return self._bold is not None

    def hear(self, marker: str, time: float) -> list[str]:
        """Take in a marker. If it ends the run, return the lines still due."""
        if marker.startswith("run/start/"):
            self._bold = SimulatedBold(self._tr, self._skill, self._noise, self._seed)
            self._seed += 1  # so that no two runs have the same noise
            self._start, self._volume = time, 0
            self._bold.set_cue(self._phase)  # the first phase's marker may have come first
        elif marker.startswith("run/end/"):
            lines = self.lines_due(time + min(END_TOLERANCE_SECONDS, self._tr / 2))
            self._bold, self._phase = None, "rest"
            self._skill = after_practice(self._skill, self._learning)
            return lines
        elif is_phase(marker):
            self._phase = marker
            if self._bold:
                self._bold.set_cue(marker, time - self._start)
        return []

    def lines_due(self, time: float) -> list[str]:
        """Return a line of JSON for each new volume that is complete at `time`."""
        lines = []
        while self._bold and self._start + (self._volume + 1) * self._tr <= time:
            values = dict(zip(CHANNELS, self._bold.take(1)[0].round(2).tolist(), strict=True))
            lines.append(json.dumps({"volume": self._volume, **values}))
            self._volume += 1
        return lines
