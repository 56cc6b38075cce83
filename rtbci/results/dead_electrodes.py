"""Names the electrodes whose faults have cost a run much of its signals."""

from collections import defaultdict

from rtbci.errors import listing
from rtbci.messages import Json

NOTABLE_SHARE = 0.1  # of the run. A shorter fault has had its warning, and has passed.


def dead_electrode_warnings(summary: Json) -> list[str]:
    """Return one warning, or none if no fault left signals without a value for long."""
    lost: dict[str, float] = defaultdict(float)
    for fault in summary["rejected"].get("faults", ()):
        for channel in fault["channels"] if fault["stops_signals"] else ():
            lost[channel] += fault["duration"]
    duration = summary["run"]["duration"]
    if not (
        names := [name for name, seconds in lost.items() if seconds > NOTABLE_SHARE * duration]
    ):
        return []
    longest = min(max(lost.values()), duration)  # two faults of one channel can overlap
    return [
        f"{listing(names)} gave no usable EEG for {'up to ' * (len(names) > 1)}{longest:.0f} s of "
        f"{duration:.0f} s, and signals that depend on this had no value meanwhile. Check the "
        "contact, the lead and the cap's plug, and repeat the run."
    ]
