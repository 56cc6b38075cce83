"""The options of `rtbci analyse features`, checked when they are made."""

from dataclasses import dataclass

from rtbci.errors import InputError, listing


@dataclass(frozen=True)
class FeatureOptions:
    classes: tuple[str, ...] = ("left", "right")
    cue: str = "cue"  # the name of the trials' value that holds the modality
    seed: int = 0

    def __post_init__(self) -> None:
        if len(self.classes) != 2 or len({name.casefold() for name in self.classes}) != 2:
            raise InputError(
                f"--classes: got {listing(self.classes)}, but Fisher's discriminant tells two "
                "different classes apart. Name two phases, like --classes left,right."
            )
        if not self.cue.strip():
            raise InputError("--cue is empty. Name something that the protocol's trials `vary`.")
        if self.seed < 0:
            raise InputError(f"--seed: {self.seed} is negative. Give a whole number from 0.")
