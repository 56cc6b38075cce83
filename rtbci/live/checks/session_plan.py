"""The end of the preflight: what only the agenda knows."""

from rtbci.core.engine import Engine
from rtbci.live.inputs import Inputs
from rtbci.live.plan import SessionPlan
from rtbci.models import Model
from rtbci.preflight.disk import check_disk
from rtbci.preflight.findings import enforce
from rtbci.preflight.signal import check_dead
from rtbci.printing import tell
from rtbci.protocol.load import Protocol


def check_session_plan(
    protocol: Protocol, agenda: SessionPlan, inputs: Inputs, models: dict[str, Model]
) -> set[int]:
    """Check the models' channels and the room on the disk. Return the columns that are needed."""
    info = inputs.amplifier.info
    needed = Engine(protocol, agenda.runs[0], info, models).named_columns
    enforce([check_dead(inputs.quality, info, needed)])
    disk = check_disk(agenda.folder, info, sum(run.duration for run in agenda.runs))
    inputs.findings.append(disk)
    inputs.amplifier.warnings += enforce([disk])
    for warning in inputs.amplifier.warnings:
        tell(f"Warning: {warning}")
    return needed
