"""Which of a protocol's signals learn."""

from rtbci.protocol.model import ProtocolFields
from rtbci.signals.base import describe_signal
from rtbci.signals.description import Training


def learners(protocol: ProtocolFields) -> dict[str, Training]:
    """Return the signals that need a model, each with what its training takes."""
    trainings = {name: describe_signal(each).training for name, each in protocol.signals.items()}
    return {name: training for name, training in trainings.items() if training}
