"""Array types, and the constants of double precision."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Numbers = NDArray[Any]  # float64 or int64

EPSILON = 2.0**-52
LARGEST = float(np.finfo(np.float64).max)
SMALLEST_UNIFORM = 2.0**-53
