"""Names for the array types in signatures."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
"""A NumPy array of 64-bit floats."""
IntArray: TypeAlias = NDArray[np.int64]
"""A NumPy array of 64-bit integers."""
BoolArray: TypeAlias = NDArray[np.bool_]
"""A NumPy array of booleans."""
