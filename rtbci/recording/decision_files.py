"""A run's decisions as its tables and summary give them.

Beside the real signals, outcomes, outputs and staircases would tell a sham arm from a real one. So
the files of a blinded run leave them out, and they stay in the journal alone.
"""

from collections import Counter
from typing import Any

from rtbci.core.engine import RunResult
from rtbci.decisions import RunDecisions
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import TIMEOUT
from rtbci.protocol.parameters import as_data
from rtbci.recording.reader import JournalReader

OUTPUT_COLUMNS = ("onset", "duration", "output", "ended_by")


def open_decisions(journal: JournalReader, result: RunResult) -> RunDecisions | None:
    """Return a run's decisions, unless it has none or they must stay hidden."""
    return None if journal.header.is_blinded else result.decisions


def activations_of(decisions: RunDecisions, update_rate: float) -> list[dict[str, Any]]:
    """Return the rows of outputs.tsv, in order of onset."""
    rows, running = [], {}
    for switch in decisions.switches:
        if switch.ended_by is None:
            rows.append(row := dict.fromkeys(OUTPUT_COLUMNS))
            row |= {"onset": switch.tick / update_rate, "output": switch.output}
            running[switch.output] = switch.tick, row
        else:
            first, row = running.pop(switch.output)
            row |= {"duration": (switch.tick - first) / update_rate, "ended_by": switch.ended_by}
    return rows


def decision_summary(journal: JournalReader, result: RunResult, is_unblinded: bool = False) -> Json:
    """Return the keys that rules add to summary.json, or would add without blinding."""
    protocol, run = journal.protocol, journal.header.run
    if result.decisions is None or run is None:
        return {}
    is_blinded = journal.header.is_blinded and not is_unblinded
    summary: Json = {
        "parameters": _values(protocol, is_blinded),
        "parameters_after": _values(protocol.with_values(result.decisions.given), is_blinded),
    }
    if is_blinded:
        return summary
    phases = protocol.trials[protocol.run_settings(run.name).trial].phases
    possible = [name for phase in phases if phase.until for name in (*phase.until, TIMEOUT)]
    counts = Counter(each.outcome for each in result.decisions.outcomes)
    summary["outcomes"] = {name: counts[name] for name in possible}
    rows = activations_of(result.decisions, protocol.update_rate)
    summary["outputs"] = {
        name: {"activations": len(own), "seconds": sum(own, 0.0)}
        for name in protocol.outputs
        for own in [[row["duration"] for row in rows if row["output"] == name]]
    }
    return summary


def _values(protocol: Protocol, is_blinded: bool) -> Json:
    return {
        name: as_data(value)
        for name, value in protocol.values.items()
        if not (is_blinded and protocol.parameters[name].staircase)
    }
