"""Names for the NumPy array types used throughout."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
# The assets' labels, in column order.
Names = Collection[Any]
