"""The types of NumPy's arrays."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Wholes = NDArray[np.int64]


Signed = NDArray[np.inexact]
"""Real or complex numbers."""
