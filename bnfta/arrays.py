"""Array types and helpers shared by the numeric code."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def distinct(*keys: Floats | Ints) -> tuple[Ints, Ints]:
    """One lane for each distinct combination of `keys`, and for every lane the position of its like among those."""
    order = np.lexsort(keys[::-1])
    in_order = np.array(keys)[:, order]
    is_new = np.append(True, (in_order[:, 1:] != in_order[:, :-1]).any(axis=0))
    positions = np.empty(len(order), dtype=int)
    positions[order] = np.cumsum(is_new) - 1
    return order[is_new], positions


def in_batches(count: int, size: int) -> list[slice]:
    """The places up to `count`, at most `size` at a time and one at least, so that memory stays bounded."""
    size = max(size, 1)
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]
