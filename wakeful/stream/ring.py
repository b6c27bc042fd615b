"""A preallocated ring of the latest samples, for one writer and any number of readers."""

import threading

import numpy as np
from numpy.typing import DTypeLike

from wakeful.arrays import Array, Floats


class Ring:
    """The writer never waits for a reader; one that falls behind is told where the data resume."""

    def __init__(self, capacity: int, n_channels: int, dtype: DTypeLike, first: int = 0) -> None:
        self.capacity = capacity
        self.stop = self._first = first
        # Filled now, so that no page is first touched while samples are arriving.
        self._values: Array = np.full((capacity, n_channels), 0, dtype)
        self._stamps = np.full(capacity, 0.0)
        self._claimed = first
        self._lock = threading.Lock()

    @property
    def start(self) -> int:
        return max(self._first, self._claimed - self.capacity)

    def write(self, values: Array, stamps: Floats) -> None:
        """`values` is samples x channels, and no longer than the ring."""
        with self._lock:
            self._claimed = self.stop + len(values)
        done = 0
        for place in self._places(self.stop, self._claimed):
            count = place.stop - place.start
            self._values[place] = values[done : done + count]
            self._stamps[place] = stamps[done : done + count]
            done += count
        with self._lock:
            self.stop = self._claimed

    def read(
        self, start: int, limit: int, channels: list[int] | None = None
    ) -> tuple[int, Array, Floats]:
        """Copy up to `limit` samples from `start`, or from the oldest one still held."""
        with self._lock:
            start = min(max(start, self.start), self.stop)
            stop = min(self.stop, start + limit)
        places = self._places(start, stop)
        columns = slice(None) if channels is None else channels
        values = np.concatenate([self._values[place, columns] for place in places])
        stamps = np.concatenate([self._stamps[place] for place in places])
        with self._lock:
            overwritten = max(0, self.start - start)
        return start + overwritten, values[overwritten:], stamps[overwritten:]

    def _places(self, start: int, stop: int) -> list[slice]:
        first = start % self.capacity
        last = first + stop - start
        if last <= self.capacity:
            return [slice(first, last)]
        return [slice(first, self.capacity), slice(0, last - self.capacity)]
