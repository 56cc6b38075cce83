"""What a session and an output process say to each other."""

from msgspec import Struct

from rtbci.errors import InputError
from rtbci.messages import DeviceMessage, Json
from rtbci.process.program import Program


class Output(Struct, frozen=True):
    name: str
    settings: Json
    is_continuous: bool
    used: float  # the seconds that it has been on in this session


class Setup(Struct, frozen=True):
    """The outputs that share one link."""

    outputs: list[Output]
    where: str | None  # if given, a link that does not open is an error at this place


class Order(Struct, frozen=True, tag=True):
    """What a tick says of each output of the setup."""

    activations: list[int]
    levels: list[float]
    made: float
    arrival: float | None


class Echo(Struct, frozen=True, tag=True):
    """Is sent back, after the reports of all earlier orders."""


class LinkState(Struct, frozen=True, tag=True):
    error: str  # empty while it is connected


Report = DeviceMessage | LinkState | Echo

OUTPUT_PROCESS: Program[Setup, Order | Echo, Report] = Program(
    module="rtbci.outputs.process",
    name="The output process",
    way_out="Check the device.",
    setup=Setup,
    to_child=Order | Echo,
    to_parent=Report,
    has_pulse=True,
    error_class=InputError,
)
