"""Shows a replay at a chosen speed."""

import time

from msgspec.structs import replace

from rtbci.core.conductor import Conductor
from rtbci.display.base import Display
from rtbci.errors import RtbciError
from rtbci.live.presenter import Presenter
from rtbci.live.replay_inputs import Tape
from rtbci.lsl import now
from rtbci.messages import Feedback, Tick
from rtbci.protocol.load import Protocol
from rtbci.scenes import Failed, Key, Scene


class Viewer:
    def __init__(self, display: Display, protocol: Protocol, tape: Tape, speed: float) -> None:
        self._display = display
        self._speed = speed
        self._presenter = Presenter(display, protocol, tape.run, speed)
        self._conductor = Conductor(tape.run, tape.start)
        self._origin = now() + 0.3
        self.was_stopped = False

    def wait_until(self, stamp: float) -> bool:
        """Wait for the moment of this timestamp. Return False if the viewer has had enough."""
        for _, scene in self._conductor.due(stamp):
            self._display.send(self._at_speed(scene))
        time.sleep(max(self._local(stamp) - now(), 0.0))
        for report in self._display.poll():
            if isinstance(report, Failed):
                raise RtbciError(f"the display failed: {report.reason}")
            self.was_stopped |= isinstance(report, Key) and report.name == "escape"
        return not self.was_stopped

    def present(self, output: Feedback | Tick) -> None:
        self._presenter.present(output, due=now())

    def _local(self, stamp: float) -> float:
        return self._origin + (stamp - self._conductor.start) / self._speed

    def _at_speed(self, scene: Scene) -> Scene:
        speed = self._speed
        stimuli = tuple(
            replace(each, at=each.at / speed, duration=each.duration and each.duration / speed)
            for each in scene.stimuli
        )
        return Scene(self._local(scene.onset), scene.duration / speed, stimuli, scene.phase)
