"""Names for the NumPy array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The names tell a reader what an array holds. NumPy's stubs cannot follow a dtype through arithmetic, so it is open.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = Floats | float
"""An argument that broadcasts: an array or one number."""
