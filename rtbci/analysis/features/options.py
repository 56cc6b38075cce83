"""The options of `rtbci analyse features`, checked when they are made."""

from dataclasses import dataclass

from rtbci.analysis.ica import require_iclabel
from rtbci.errors import InputError, listing


@dataclass(frozen=True)
class FeatureOptions:
    classes: tuple[str, ...] = ("left", "right")
    cue: str = "cue"  # the name of the trials' value that holds the modality
    seed: int = 0
    ica: bool = False
    sessions: tuple[str, ...] = ()  # of each run, in place of what the files say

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
        if self.ica:
            if self.seed >= 2**32:
                raise InputError(
                    f"--seed: {self.seed} is too large for --ica. Use 0 to {2**32 - 1}."
                )
            require_iclabel()
        if len(set(self.sessions)) == 1:
            raise InputError("--sessions names one session. Give each run's, like 1,1,2.")
        object.__setattr__(self, "sessions", tuple(self.sessions))
