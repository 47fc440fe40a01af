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


def listed(values: Floats | None, count: int) -> list[Any]:
    """Floats for JSON: None for what does not apply, and no negative zero."""
    if values is None:
        return [None] * count
    finite = np.isfinite(values)
    return (values + 0.0 if finite.all() else np.where(finite, values + 0.0, np.array(None))).tolist()
