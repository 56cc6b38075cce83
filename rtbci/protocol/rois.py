"""What a protocol's signals need of an ROI input, beyond its channels."""

from rtbci.errors import InputError
from rtbci.protocol.model import ProtocolFields
from rtbci.signals.base import describe_signal


def check_without_realignment(protocol: ProtocolFields, input_name: str, where: str) -> None:
    """Raise InputError if a signal needs the motion parameters, which this input lacks."""
    for name, settings in protocol.signals.items():
        if protocol.input_of(name) == input_name and describe_signal(settings).needs_realignment:
            raise InputError(
                f"{where}: signal '{name}' needs the six parameters of head motion, and these "
                "volumes come without. Remove `motion` from its `denoise`, or take the volumes "
                "from an export folder, which rtbci realigns."
            )
