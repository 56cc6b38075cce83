"""The end of the preflight: the checks that need to know which runs are planned."""

from rtbci.core.engine import columns_needed
from rtbci.live.inputs import Inputs
from rtbci.live.plan import SessionPlan
from rtbci.models import Model
from rtbci.preflight.disk import check_disk
from rtbci.preflight.findings import enforce
from rtbci.preflight.signal import check_dead
from rtbci.protocol.load import Protocol


def check_session_plan(
    protocol: Protocol, plan: SessionPlan, inputs: Inputs, models: dict[str, Model]
) -> set[int]:
    """Check the models' channels and the room on the disk. Return the columns that are needed."""
    info = inputs.amplifier.info
    needed = columns_needed(protocol, plan.runs, info, models)
    if protocol.has_eeg:
        enforce([check_dead(inputs.quality, info, needed)])
    disk = check_disk(plan.folder, info, sum(run.duration for run in plan.runs))
    inputs.findings.append(disk)
    inputs.amplifier.warnings += enforce([disk])
    return needed
