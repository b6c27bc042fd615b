"""Array type names, and an array that grows at its end."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


class Growing:
    """A one-dimensional array with appends in amortised constant time."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._store: Array = np.zeros(256, dtype)
        self._size = 0

    def __len__(self) -> int:
        return self._size

    @property
    def values(self) -> Array:
        """A writable view, valid until the next append."""
        return self._store[: self._size]

    def extend(self, values: Array) -> None:
        start = self._size
        self.grow_to(start + len(values))
        self._store[start : self._size] = values

    def grow_to(self, size: int) -> None:
        """Append zeros up to `size`."""
        if size > len(self._store):
            larger = np.zeros(2 * size, self._store.dtype)
            larger[: self._size] = self.values
            self._store = larger
        self._size = max(size, self._size)
