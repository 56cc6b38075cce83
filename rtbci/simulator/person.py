"""Who is simulated: what sets one participant apart, and the skill that they keep."""

import hashlib
import struct
from pathlib import Path
from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from rtbci.errors import InputError
from rtbci.replacing import move_into_place
from rtbci.simulator.arms import SimulatedArms
from rtbci.simulator.eeg import ALPHA_HZ, SimulatedEeg

MEMORY_NAME = ".simulated-participant"
# Standard deviations between individuals: of the alpha peak, and of the logs of the other two.
PEAK_SPREAD_HZ, SKILL_SPREAD, LEARNING_SPREAD = 0.8, 0.2, 0.25
_MASK = hashlib.sha256(MEMORY_NAME.encode()).digest()[:8]


def usual_learning(learns_from: str) -> float:
    """Return the `learning` of a participant for whom the rig or the command gives none."""
    return 0.5 if learns_from == "feedback" else 0.0


class Person(Struct, frozen=True, kw_only=True):
    """A simulated participant in one session. `SimulatorSettings` explains the fields."""

    skill: float = 0.8
    learning: float = 0.0
    learns_from: Literal["practice", "feedback"] = "practice"
    noise: float = 1.0
    seed: int = 0
    hand: str | None = None
    helps: float = 0.2
    alpha_peak: float = ALPHA_HZ
    memory: Path | None = None  # the file that keeps the skill for the next session

    def individual(self, participant: str, occasion: str) -> "Person":
        """Return someone near these settings, the same for each ID. The noise is the occasion's."""
        peak, skill, learning = np.random.default_rng(_seed(self.seed, participant)).normal(size=3)
        return replace(
            self,
            alpha_peak=float(self.alpha_peak + PEAK_SPREAD_HZ * np.clip(peak, -2, 2)),
            skill=float(min(1, self.skill * np.exp(SKILL_SPREAD * skill))),
            learning=float(1 - (1 - self.learning) ** np.exp(LEARNING_SPREAD * learning)),
            seed=_seed(self.seed, participant, occasion),
        )

    def remembering(self, folder: Path) -> "Person":
        """Return them with the skill that their last run in this folder left."""
        path = folder / MEMORY_NAME
        try:
            (skill,) = struct.unpack("<d", _masked(path.read_bytes()))
        except FileNotFoundError:
            skill = self.skill
        except (OSError, ValueError):
            skill = -1
        if not 0 <= skill <= 1:
            raise InputError(
                f"{path}: the simulated participant's skill cannot be read. Delete this file, and "
                "they start anew."
            )
        return replace(self, skill=skill, memory=path)

    def eeg(self, rate: float) -> SimulatedEeg:
        return SimulatedEeg(
            rate,
            self.skill,
            self.noise,
            self.seed,
            self.learning,
            hand=self.hand,
            alpha_peak=self.alpha_peak,
            learns_from_feedback=self.learns_from == "feedback",
        )

    def arms(self) -> SimulatedArms:
        return SimulatedArms(self.hand, self.helps, self.seed)

    def remember(self, skill: float) -> None:
        """Keep the skill. It would tell the arm, so it is stored unreadably, and at one size."""
        if self.memory:
            partial = self.memory.with_name(f"{MEMORY_NAME}.part")
            partial.write_bytes(_masked(struct.pack("<d", skill)))
            move_into_place(partial, self.memory)


def _masked(data: bytes) -> bytes:
    return bytes(byte ^ mask for byte, mask in zip(data, _MASK, strict=True))


def _seed(*parts: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:6])
