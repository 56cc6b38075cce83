"""What a signal has learnt: plain data and arrays, never a pickle."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray


class Packed(Struct, frozen=True):
    shape: tuple[int, ...]
    float64: bytes  # little-endian


class Model(Struct, frozen=True):
    about: dict[str, Any]
    arrays: dict[str, Packed]
    origin: str = ""  # the file that it was read from, for messages

    @classmethod
    def of(
        cls, about: dict[str, Any], arrays: Mapping[str, NDArray[Any]], origin: str = ""
    ) -> Self:
        packed = {name: Packed(a.shape, a.astype("<f8").tobytes()) for name, a in arrays.items()}
        return cls(about, packed, origin)

    def unpacked(self) -> dict[str, NDArray[Any]]:
        return {
            name: np.frombuffer(packed.float64, "<f8").reshape(packed.shape).copy()
            for name, packed in self.arrays.items()
        }
