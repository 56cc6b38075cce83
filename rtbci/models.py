"""What a signal has learnt: plain data and arrays, never a pickle.

Opening a pickle can run code, and models travel between computers. They are stored in the journal,
and as files by `recording.model_files`.
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from msgspec import Struct, to_builtins
from numpy.typing import NDArray


def plain_data(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy in which NumPy's numbers and arrays are Python's, so that JSON can hold it."""
    return dict(to_builtins(dict(data), enc_hook=lambda value: value.tolist()))


class Packed(Struct, frozen=True):
    """An array as bytes, which msgspec can encode without losing a digit."""

    shape: tuple[int, ...]
    float64: bytes  # little-endian


class Model(Struct, frozen=True):
    """What a signal has learnt. It is stored with the run, and given to later runs.

    Make one with `Model.of(about, arrays)`. `unpacked()` gives the arrays back, as float64.

    Attributes
    ----------
    about : dict
        Plain data that JSON can hold, such as the channels that it was trained on.
    origin : str
        The file that it was read from, for messages. Empty if it comes from this session.

    Examples
    --------
    >>> import numpy as np
    >>> from rtbci.extend import Model
    >>> model = Model.of({"channels": ["C3", "C4"]}, {"weights": np.array([1, -1])})
    >>> model.about["channels"], model.unpacked()["weights"].tolist()
    (['C3', 'C4'], [1.0, -1.0])
    """

    about: dict[str, Any]
    arrays: dict[str, Packed]
    origin: str = ""

    @classmethod
    def of(
        cls, about: dict[str, Any], arrays: Mapping[str, NDArray[Any]], origin: str = ""
    ) -> Self:
        packed = {name: Packed(a.shape, a.astype("<f8").tobytes()) for name, a in arrays.items()}
        return cls(plain_data(about), packed, origin)

    def unpacked(self) -> dict[str, NDArray[Any]]:
        return {
            name: np.frombuffer(packed.float64, "<f8").reshape(packed.shape).copy()
            for name, packed in self.arrays.items()
        }
