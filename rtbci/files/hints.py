"""What the user can say about a recording whose file leaves something out."""

from dataclasses import dataclass

from rtbci.errors import InputError
from rtbci.files.limits import HIGHEST_RATE, LOWEST_RATE


@dataclass(frozen=True)
class Hints:
    """The options `--rate`, `--labels`, `--board` and `--stream`, for `read_recording`."""

    rate: float | None = None  # in Hz
    labels: tuple[str, ...] | None = None  # one for every channel, in order
    board: str | int | None = None  # the name or number of the board behind a BrainFlow file
    stream: str | None = None  # the name or source id of the EEG in an XDF file

    def __post_init__(self) -> None:
        if self.rate is not None and not LOWEST_RATE <= self.rate <= HIGHEST_RATE:
            raise InputError(
                f"--rate: {self.rate:g} is out of range. "
                f"Give the samples per second, from {LOWEST_RATE:g} to {HIGHEST_RATE:,}."
            )
        if self.labels is not None and not (self.labels and all(self.labels)):
            raise InputError("--labels: a name is empty. Write them like C3,Cz,C4.")


NO_HINTS = Hints()
