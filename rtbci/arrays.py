"""The array types that every package uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]  # always float64
Mask = NDArray[np.bool_]

# Beyond any amplifier's numbers, safe to keep in 32 bits, and far from overflow when squared twice.
LARGEST_SAMPLE = 1e15
