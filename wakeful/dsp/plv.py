"""Theta phase locking (Mai et al. 2018, 2019)."""

import numpy as np

from wakeful.arrays import Complexes, Floats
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


def chance_plv(n: int, overlap: float = 0.0) -> float:
    """The mean PLV of noise. `overlap` sums the correlation of phases over all ordered pairs."""
    return float(np.sqrt(np.pi / 4 * max(n + overlap, 0)) / n)


def phase_correlation(kernel: Complexes) -> Floats:
    """By lag in samples: the mean cosine between two phases of noise that passed this filter."""
    spectrum = np.abs(np.fft.fft(kernel, 2 * len(kernel))) ** 2
    correlation = np.fft.ifft(spectrum)[: len(kernel) // 2] / spectrum.mean()
    squared = np.abs(correlation) ** 2
    # Dropping the amplitudes scales the correlation by pi/4 * 2F1(1/2, 1/2; 2; squared).
    series = np.cumprod([(k + 0.5) ** 2 / ((k + 1) * (k + 2)) for k in range(12)])
    return np.asarray(np.pi / 4 * correlation.real * np.polyval([*series[::-1], 1], squared))
