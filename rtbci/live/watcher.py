"""The session's end of the console, whether there is one or not."""

from rtbci import events
from rtbci.controls import Command
from rtbci.live.inputs import Inputs
from rtbci.live.plan import SessionPlan
from rtbci.messages import Note
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.results.overview import describe_columns, earlier_results
from rtbci.rig import Rig
from rtbci.scenes import Levels, Order, Status


class Watcher:
    def __init__(self, port: int | None, is_blinded: bool) -> None:
        self._console = None
        self.is_blinded = is_blinded
        if port is not None:
            from rtbci.console.link import Console

            self._console = Console(port)

    @property
    def url(self) -> str | None:
        return self._console.url if self._console else None

    def send(self, update: events.Event) -> None:
        if self._console:
            self._console.send(update)

    def poll(self) -> list[Command | Note]:
        return list(self._console.poll()) if self._console else []

    def close(self) -> None:
        if self._console:
            self._console.close()

    def see(self, order: Order) -> None:
        # Beside the real signals, the levels would show whether they are sham.
        is_secret = self.is_blinded and isinstance(order, Levels)
        if self._console and not (is_secret or isinstance(order, Status)):
            self._console.send(events.Seen(order))

    def open(
        self, protocol: Protocol, rig: Rig, agenda: SessionPlan, inputs: Inputs, needed: set[int]
    ) -> None:
        if self._console:
            self.send(
                events.Opened(
                    participant=agenda.participant,
                    session=agenda.session,
                    protocol=protocol.name,
                    rig=rig.name,
                    eeg=inputs.amplifier.info,
                    needed=tuple(sorted(needed)),
                    update_rate=protocol.update_rate,
                    columns=describe_columns(protocol),
                    rois={name: roi.channels for name, roi in protocol.roi_inputs.items()},
                    checks=tuple(events.Check(f.check, f.level, f.text) for f in inputs.findings),
                    earlier=earlier_results(agenda.folder.parent),
                    is_blinded=self.is_blinded,
                )
            )


def run_line(run: PlannedRun) -> events.RunLine:
    return events.RunLine(run.name, run.duration, run.phases[-1].trial or 0, run.feedback)
