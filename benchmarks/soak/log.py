"""What the benchmark itself did and saw. Times are on the LSL clock."""

from msgspec import Struct, field

LOG_NAME = "soak.json"


class Sent(Struct):
    """One stream. Its sample `n` has the time `start + n / rate`."""

    start: float
    rate: int
    chunk: int
    withheld: list[int] = field(default_factory=list)  # the chunks that nobody could receive
    worst_lag: float = 0.0  # of the benchmark's own sending


class Injection(Struct):
    fault: str
    began: float
    ended: float


class Log(Struct):
    planned_seconds: float
    trial_seconds: float
    faults: list[str]  # the kinds that were to be injected
    streams: dict[str, Sent] = field(default_factory=dict)
    volumes: list[tuple[float, float]] = field(default_factory=list)
    injections: list[Injection] = field(default_factory=list)
    device: list[tuple[float, bool]] = field(default_factory=list)  # True for a start
    megabytes: list[tuple[float, dict[str, float]]] = field(default_factory=list)
    loads: list[float] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)  # of the benchmark, not of the session
    exit_status: int | None = None
