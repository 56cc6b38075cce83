"""What `rtbci run --fast` prints."""

from rtbci.live.fast.session import NOTICE, run_fast
from rtbci.live.plan import SessionPlan
from rtbci.printing import tell
from rtbci.results.overview import result_of
from rtbci.rig import Rig


def run_fast_in_terminal(rig: Rig, plan: SessionPlan) -> None:
    for warning in (*plan.warnings, *plan.run_warnings):
        tell(f"Warning: {warning}")
    if not plan.runs:
        tell(f"{plan.folder}: every run is complete.")
        return
    for run in run_fast(rig, plan):
        tell(result_of(run).digest)
    tell(NOTICE)
