"""The F0 amplitude of an averaged response."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wakeful.arrays import Complexes, Floats
from wakeful.dsp import trajectory
from wakeful.dsp.history import nearest, sample_range
from wakeful.protocol.model import Protocol

STEADY_HALF_WIDTH_HZ = 5.5
N_DETECTION_FEATURES = 4
_NOISE_PROBES = 4


def sweep_times_ms(window_ms: tuple[float, float], rate_hz: float) -> Floats:
    """Both ends are included, as in MNE."""
    first, last = sample_range(window_ms, rate_hz)
    return np.arange(first, last + 1) * 1000 / rate_hz


class F0Reader:
    """Reads sweeps that span the protocol's window at one sampling rate."""

    def __init__(self, protocol: Protocol, rate_hz: float, f0_track_hz: Floats) -> None:
        self._times_ms = sweep_times_ms(protocol.sweep.window_ms, rate_hz)
        self._steady = protocol.ffr.measure == "steady_state"
        onset = -sample_range(protocol.sweep.window_ms, rate_hz)[0]
        if self._steady:
            start, stop = sample_range(protocol.ffr.steady_window_ms, rate_hz)
            window: Floats = np.blackman(stop - start)
            window *= 2 / window.sum()
            f0_hz = float(np.median(f0_track_hz))
            frequencies_hz = np.arange(
                np.ceil(f0_hz - STEADY_HALF_WIDTH_HZ), f0_hz + STEADY_HALF_WIDTH_HZ + 1e-9
            )
            self._starts = np.full((1, len(frequencies_hz)), onset + start)
        else:
            window, frequencies_hz = trajectory.taper(rate_hz), f0_track_hz
            starts_ms = np.add.outer(
                trajectory.lag_steps_ms(protocol.ffr.lags_ms),
                trajectory.window_starts_ms(protocol.stimulus.duration_ms),
            )
            starts = onset + nearest(starts_ms * rate_hz / 1000)
            self._starts = np.minimum(starts, len(self._times_ms) - len(window))
        basis = trajectory.fourier_basis(len(window), frequencies_hz, rate_hz) * window
        self._basis = np.stack([basis.real, basis.imag], axis=2)
        probes = np.vstack(
            [self._detection_probes(protocol, f0_track_hz), self._noise_probes(basis)]
        )
        self._features = np.stack([probes.real, probes.imag], axis=1).reshape(-1, probes.shape[1])

    @property
    def n_features(self) -> int:
        return len(self._features)

    def readings(self, waveform_uv: Floats) -> Complexes:
        """The transform at F0 of every window, as lags x windows. It is linear in the waveform."""
        windows = sliding_window_view(waveform_uv, self._basis.shape[1])[self._starts.T]
        parts = windows @ self._basis
        return np.asarray(parts[..., 0] + 1j * parts[..., 1]).T

    def amplitude_from(self, readings: Complexes) -> Floats:
        """Reduces the last two axes of `readings`."""
        magnitudes = np.abs(readings)
        per_lag = magnitudes.max(axis=-1) if self._steady else magnitudes.mean(axis=-1)
        return np.asarray(per_lag.max(axis=-1))

    def amplitude_uv(self, waveform_uv: Floats) -> float:
        return float(self.amplitude_from(self.readings(waveform_uv)))

    def features(self, sweeps_uv: Floats) -> Floats:
        """For each sweep: N_DETECTION_FEATURES numbers, then pairs that sample the noise at F0."""
        return np.asarray(sweeps_uv @ self._features.T)

    def _detection_probes(self, protocol: Protocol, f0_track_hz: Floats) -> Complexes:
        """A tone that follows the F0, in two halves, so that a wrong lag costs little."""
        duration_ms = protocol.stimulus.duration_ms
        lag_ms = 0.0 if self._steady else sum(protocol.ffr.lags_ms) / 2
        since_ms = self._times_ms - lag_ms
        centres_ms = trajectory.window_starts_ms(duration_ms) + trajectory.WINDOW_MS / 2
        f0_hz = np.interp(since_ms, centres_ms, f0_track_hz)
        tone = np.exp(-2j * np.pi * np.cumsum(f0_hz) * (since_ms[1] - since_ms[0]) / 1000)
        first_ms, last_ms = protocol.ffr.steady_window_ms if self._steady else (0, duration_ms)
        share = (since_ms - first_ms) / (last_ms - first_ms)
        ramped = np.clip(np.minimum(share, 1 - share) / 0.1, 0, 1)
        second_half = np.clip((share - 0.4) / 0.2, 0, 1)
        halves = np.array([ramped * (1 - second_half), ramped * second_half])
        return np.asarray(2 * tone * halves / halves.sum(axis=1, keepdims=True))

    def _noise_probes(self, basis: Complexes) -> Complexes:
        starts = self._starts[len(self._starts) // 2]
        probes = np.zeros((_NOISE_PROBES, len(self._times_ms)), complex)
        for probe, step in zip(
            probes, nearest(np.linspace(0, len(starts) - 1, _NOISE_PROBES)), strict=True
        ):
            probe[starts[step] : starts[step] + basis.shape[1]] = basis[step]
        return probes
