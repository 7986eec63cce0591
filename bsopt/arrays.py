"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def frozen(values: ArrayLike) -> Floats:
    """A read-only float64 copy, so that what was derived from it cannot go stale."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array
