"""Theta phase locking (Mai et al. 2018, 2019)."""

import numpy as np

from wakeful.arrays import Floats
from wakeful.dsp.history import nearest, sample_range
from wakeful.dsp.trajectory import lag_steps_ms
from wakeful.protocol.model import Protocol


class PlvReader:
    def __init__(self, protocol: Protocol, rate_hz: float) -> None:
        first, last = sample_range(protocol.sweep.window_ms, rate_hz)
        starts = nearest(lag_steps_ms(protocol.theta.lags_ms) * rate_hz / 1000) - first
        length = max(1, int(nearest(protocol.stimulus.duration_ms * rate_hz / 1000)))
        since_start = np.arange(last - first + 1)[:, None] - starts
        inside = (since_start >= 0) & (since_start < length)
        self._mean_per_lag = inside / inside.sum(axis=0)

    def best_mean(self, values: Floats) -> Floats:
        """From (..., electrodes, times): the mean over both, at the lag where it is largest."""
        return np.asarray((values.mean(axis=-2) @ self._mean_per_lag).max(axis=-1))


def logit(plv: Floats) -> Floats:
    bounded = np.clip(plv, 1e-12, 1 - 1e-7)  # single-precision phasors cannot resolve more
    return np.asarray(np.log(bounded / (1 - bounded)))


def pairwise_consistency(plv: Floats, n: int) -> Floats:
    """Unlike the PLV, its expected value does not depend on n (Vinck et al. 2010)."""
    return (n * plv**2 - 1) / (n - 1)


def chance_plv(n: int) -> float:
    """The mean PLV of n random phases, for large n."""
    return float(np.sqrt(np.pi / (4 * n)))
