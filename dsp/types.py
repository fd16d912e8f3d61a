"""Array types. Samples are single precision, and the small matrices double."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IndexArray = NDArray[np.intp]
Samples = NDArray[np.complex64]
