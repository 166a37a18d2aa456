"""Names for the array types. Each docstring gives its own shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]
Array = NDArray[Any]
