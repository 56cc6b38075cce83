"""What a signal has learnt: plain data and arrays, never a pickle.

Opening a pickle can run code, and models travel between computers. They are stored in the journal,
and as files by `recording.model_files`.
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray


class Packed(Struct, frozen=True):
    """An array as bytes, which msgspec can encode without losing a digit."""

    shape: tuple[int, ...]
    float64: bytes  # little-endian


class Model(Struct, frozen=True):
    """A trained decoder, a region's filter or the like: a description and named arrays."""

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
