"""Exact percentiles of a growing set, and the members that a moving threshold passes over."""

import math
import struct
from array import array
from bisect import bisect_left, insort
from collections.abc import Sequence

import numpy as np

from wakeful.arrays import Floats, Ints

_ID_BITS = 32
_ID_MASK = 2**_ID_BITS - 1


class Ranked:
    """Non-negative float32 values in order, each with an id, at 8 bytes apiece.

    The bits of such floats sort as integers do, so value and id share one integer key.
    """

    def __init__(self) -> None:
        self._keys = array("q")

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, rank: int) -> float:
        return float(struct.unpack("f", struct.pack("i", self._keys[rank] >> _ID_BITS))[0])

    def add(self, values: Floats, ids: Ints) -> None:
        bits = np.ascontiguousarray(values, np.float32).view(np.int32).astype(np.int64)
        for key in (bits << _ID_BITS | ids).tolist():
            insort(self._keys, key)

    def percentile(self, percent: float) -> float:
        """As numpy.percentile gives it; NaN when empty."""
        if not self._keys:
            return math.nan
        position = percent / 100 * (len(self) - 1)
        below, above = self[math.floor(position)], self[math.ceil(position)]
        return below + (above - below) * (position % 1)

    def ids_between(self, one: float, other: float) -> Ints:
        """The ids of all values from one threshold to the other, both included."""
        return np.asarray(np.array(self._keys[self._ranks(one, other)], np.int64) & _ID_MASK)

    def count_between(self, one: float, other: float) -> int:
        ranks = self._ranks(one, other)
        return int(ranks.stop - ranks.start)

    def _ranks(self, one: float, other: float) -> slice:
        low, high = np.array(sorted((max(0.0, one), max(0.0, other))), np.float32).view(np.int32)
        start = bisect_left(self._keys, int(low) << _ID_BITS)
        return slice(start, bisect_left(self._keys, int(high) + 1 << _ID_BITS))


def pooled_value(groups: Sequence[Ranked], scales: Sequence[float], rank: int) -> float:
    """The value at `rank` when every group is divided by its scale and all are pooled."""
    taken = [0] * len(groups)
    wanted = rank + 1
    while True:
        # The group whose next few values end lowest holds none beyond the wanted rank.
        left = [index for index, group in enumerate(groups) if taken[index] < len(group)]
        stride = max(1, wanted // len(left))
        steps = {index: min(stride, len(groups[index]) - taken[index]) for index in left}
        value, index = min(
            (groups[index][taken[index] + step - 1] / scales[index], index)
            for index, step in steps.items()
        )
        taken[index] += steps[index]
        wanted -= steps[index]
        if wanted == 0:
            return value
