"""The session's end of the console, whether there is one or not."""

import json
from contextlib import suppress
from pathlib import Path

from rtbci.console import updates
from rtbci.controls import Command
from rtbci.live.inputs import Inputs
from rtbci.live.plan import SessionPlan
from rtbci.messages import Json, Note
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.results.advice import advice_on
from rtbci.rig import Rig
from rtbci.scenes import Levels, Order, Status

EARLIER_RUNS_SHOWN = 60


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

    def send(self, update: updates.Update) -> None:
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
            self._console.send(updates.Seen(order))

    def open(
        self, protocol: Protocol, rig: Rig, agenda: SessionPlan, inputs: Inputs, needed: set[int]
    ) -> None:
        if self._console:
            self.send(
                updates.Opened(
                    participant=agenda.participant,
                    session=agenda.session,
                    protocol=protocol.name,
                    rig=rig.name,
                    eeg=inputs.amplifier.info,
                    needed=tuple(sorted(needed)),
                    update_rate=protocol.update_rate,
                    kinds={c: protocol.signals[s].quantity for c, s in protocol.columns().items()},
                    rois={name: roi.channels for name, roi in protocol.roi_inputs.items()},
                    checks=tuple(updates.Check(f.check, f.level, f.text) for f in inputs.findings),
                    earlier=_earlier_results(agenda.folder.parent),
                    is_blinded=self.is_blinded,
                )
            )


def run_line(run: PlannedRun) -> updates.RunLine:
    return updates.RunLine(run.name, run.duration, run.phases[-1].trial or 0, run.feedback)


def result_of(summary: Json) -> updates.Result:
    advice = advice_on(summary)
    return updates.Result(summary, advice.case if advice else "", advice.text if advice else "")


def _earlier_results(participant_folder: Path) -> tuple[updates.Result, ...]:
    results = []
    for path in participant_folder.glob("ses-*/*/summary.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):  # a trend can do without one
            summary = json.loads(path.read_bytes())
            if summary["complete"]:
                results.append((str(summary["run"]["started"]), result_of(summary)))
    results.sort(key=lambda pair: pair[0])
    return tuple(result for _, result in results[-EARLIER_RUNS_SHOWN:])
