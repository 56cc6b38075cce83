"""The parameters, and the present run's outcomes and outputs."""

import re
from collections import Counter

import msgspec

from rtbci.controls import Command
from rtbci.decisions import PhaseOutcome, Switch
from rtbci.events import Event, Opened, ParameterLine, Parameters, Refused, Started
from rtbci.messages import Json
from rtbci.results.rule_findings import ENDINGS


class RuleState:
    """Follows the events, in the console's process. A run's counts stay until the next starts."""

    def __init__(self) -> None:
        self._opened: Opened | None = None
        self._lines: tuple[ParameterLine, ...] = ()
        self._answers: Counter[str] = Counter()  # to `set`, so that the page can tell a new one
        self._refusals: dict[str, str] = {}
        self._outcomes: Counter[str] = Counter()
        self._starts: Counter[str] = Counter()
        self._switches: dict[str, Switch] = {}  # each output's latest

    def take(self, update: Event) -> None:
        match update:
            case Opened():
                self._opened = update
            case Parameters():
                self._lines = update.lines
            case Started():
                self._outcomes, self._starts, self._switches = Counter(), Counter(), {}
            case PhaseOutcome():
                self._outcomes[update.outcome] += 1
            case Switch():
                self._switches[update.output] = update
                self._starts[update.output] += update.ended_by is None
            case Command() if name := self.parameter_of(update):
                self._answer(name, "")
            case Refused(command, reason) if name := self.parameter_of(command):
                self._answer(name, reason.removeprefix(f"set {name}: "))

    def parameter_of(self, command: Command) -> str:
        """Return the live parameter that a command sets, if any."""
        name = re.split(r"[\s=]", command.text)[0] if command.action == "set" else ""
        return name if any(line.name == name and line.is_live for line in self._lines) else ""

    def _answer(self, name: str, refusal: str) -> None:
        self._answers[name] += 1
        self._refusals[name] = refusal

    def parameters(self) -> list[Json]:
        return [
            msgspec.structs.asdict(line)
            | {"answers": self._answers[line.name], "refusal": self._refusals.get(line.name, "")}
            for line in self._lines
        ]

    def decisions(self) -> Json:
        # Blinded, no switch arrives, and "off" would be said of a device that is on.
        if self._opened is None or self._opened.is_blinded:
            return {"outcomes": [], "staircases": [], "outputs": []}
        return {
            "outcomes": [(name, self._outcomes[name]) for name in self._opened.outcomes],
            "staircases": [(line.name, line.value) for line in self._lines if line.is_staircase],
            "outputs": [self._output(name) for name in self._opened.outputs],
        }

    def _output(self, name: str) -> Json:
        last = self._switches.get(name)
        return {
            "name": name,
            "is_on": bool(last and last.ended_by is None),
            "ended_by": ENDINGS[last.ended_by] if last and last.ended_by else "",
            "is_dose_reached": bool(last and last.is_dose_reached),
            "activations": self._starts[name],
        }
