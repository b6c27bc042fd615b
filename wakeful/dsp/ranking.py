"""Exact percentiles of a growing set, and the members that a moving threshold passes over."""

import math
import struct
from array import array
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from wakeful.arrays import Floats, Ints

_ID_BITS = 32
_ID_MASK = 2**_ID_BITS - 1
_BLOCK_KEYS = 4096


class Ranked:
    """Non-negative float32 values in order, each with an id, at 8 bytes apiece.

    The bits of such floats sort as integers do, so value and id share one integer key. The keys
    lie in blocks, so that an insertion costs as little after hours as at the start.
    """

    def __init__(self) -> None:
        self._blocks = [array("q")]
        self._dividers: list[int] = []  # the first key of each block but the first
        self._first_ranks = [0, 0]  # of each block, and then the count

    def __len__(self) -> int:
        return self._first_ranks[-1]

    def __getitem__(self, rank: int) -> float:
        index = bisect_right(self._first_ranks, rank) - 1
        key = self._blocks[index][rank - self._first_ranks[index]]
        return float(struct.unpack("f", struct.pack("i", key >> _ID_BITS))[0])

    def add(self, values: Floats, ids: Ints) -> None:
        bits = np.ascontiguousarray(values, np.float32).view(np.int32).astype(np.int64)
        for key in (bits << _ID_BITS | ids).tolist():
            index = bisect_right(self._dividers, key)
            insort(block := self._blocks[index], key)
            if len(block) > _BLOCK_KEYS:
                half = len(block) // 2
                self._blocks[index : index + 1] = block[:half], block[half:]
                self._dividers.insert(index, block[half])
        self._first_ranks = [0, *accumulate(map(len, self._blocks))]

    def percentile(self, percent: float) -> float:
        """As numpy.percentile gives it; NaN when empty."""
        if not self:
            return math.nan
        position = percent / 100 * (len(self) - 1)
        below, above = self[math.floor(position)], self[math.ceil(position)]
        return below + (above - below) * (position % 1)

    def ids_between(self, one: float, other: float) -> Ints:
        """The ids of all values from one threshold to the other, both included."""
        keys = array("q")
        for block, part in self._parts_between(one, other):
            keys += block[part]
        return np.asarray(np.array(keys, np.int64) & _ID_MASK)

    def count_between(self, one: float, other: float) -> int:
        return sum(int(part.stop - part.start) for _, part in self._parts_between(one, other))

    def _parts_between(self, one: float, other: float) -> Iterator[tuple["array[int]", slice]]:
        low, high = np.array(sorted((max(0.0, one), max(0.0, other))), np.float32).view(np.int32)
        start, stop = int(low) << _ID_BITS, int(high) + 1 << _ID_BITS
        first, last = bisect_right(self._dividers, start), bisect_right(self._dividers, stop)
        for block in self._blocks[first : last + 1]:
            yield block, slice(bisect_left(block, start), bisect_left(block, stop))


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
