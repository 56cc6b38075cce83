"""The messages that left for devices, as a run's table and summary give them."""

import numpy as np

from rtbci.arrays import Floats
from rtbci.recording.contents import Contents

MESSAGE_COLUMNS = ("time", "output", "message", "level", "cause", "delay_ms")


def message_rows(contents: Contents) -> list[tuple[object, ...]]:
    """Return the rows of devices.tsv. In a blinded study they would show who gets sham."""
    if contents.journal.header.is_blinded:
        return []
    return [
        (
            *(round(each.time - contents.start, 6), each.output, each.kind, each.level, each.cause),
            None if each.arrival is None else round(1e3 * (each.time - each.arrival), 3),
        )
        for each in sorted(contents.device_messages, key=lambda each: each.time)
    ]


def message_delays(contents: Contents) -> Floats:
    """Return the seconds from each deciding sample's arrival until its message had left."""
    messages = () if contents.journal.header.is_blinded else contents.device_messages
    return np.array([each.time - each.arrival for each in messages if each.arrival is not None])
