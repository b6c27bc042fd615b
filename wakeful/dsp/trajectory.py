"""Spectra in 40 ms windows that slide along a sound or a response (Mai et al. 2018)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wakeful.arrays import Complexes, Floats, Ints
from wakeful.dsp.history import nearest

WINDOW_MS = 40
_VOICE_HZ = (80, 500)


def window_starts_ms(duration_ms: float) -> Floats:
    """In 1 ms steps, each window lying wholly within the duration."""
    return np.arange(int(duration_ms - WINDOW_MS) + 1, dtype=np.float64)


def lag_steps_ms(lags_ms: tuple[float, float]) -> Floats:
    return np.arange(lags_ms[0], lags_ms[1] + 1e-6)


def taper(rate_hz: float) -> Floats:
    """A Hann window, scaled so that a transform gives peak amplitude."""
    window = np.hanning(int(nearest(WINDOW_MS * rate_hz / 1000)))
    return np.asarray(2 * window / window.sum())


def frames(signal: Floats, starts: Ints, rate_hz: float) -> Floats:
    """The tapered windows that begin at `starts`."""
    window = taper(rate_hz)
    views = sliding_window_view(signal, len(window))
    return np.asarray(views[np.minimum(starts, len(views) - 1)] * window)


def fourier_basis(length: int, frequencies_hz: Floats, rate_hz: float) -> Complexes:
    """At whole frequencies, these rows give the bins of a transform zero-padded to 1 s."""
    return np.exp(-2j * np.pi * np.outer(frequencies_hz, np.arange(length)) / rate_hz)


def f0_from_sound(
    sound: Floats, rate_hz: float, duration_ms: float, f0_hz: tuple[float, float]
) -> Floats:
    """The strongest whole frequency of the Hilbert envelope in each window.

    It is looked for within the protocol's F0 range, unless the sound clearly has another F0.
    """
    from scipy.signal import hilbert

    starts = nearest(window_starts_ms(duration_ms) * rate_hz / 1000)
    windows = frames(np.abs(hilbert(sound)), starts, rate_hz)
    low_hz, high_hz = 0.95 * min(f0_hz), 1.05 * max(f0_hz)
    candidates_hz = np.arange(int(min(low_hz, _VOICE_HZ[0])), max(high_hz, _VOICE_HZ[1]) + 1.0)
    spectra = np.abs(windows @ fourier_basis(windows.shape[1], candidates_hz, rate_hz).T)
    expected = spectra * ((candidates_hz >= low_hz) & (candidates_hz <= high_hz))
    fits = expected.max(axis=1).sum() >= 0.5 * spectra.max(axis=1).sum()
    return np.asarray(candidates_hz[(expected if fits else spectra).argmax(axis=1)])


def f0_from_line(duration_ms: float, f0_hz: tuple[float, float]) -> Floats:
    centres_ms = window_starts_ms(duration_ms) + WINDOW_MS / 2
    return nearest(np.interp(centres_ms, (0, duration_ms), f0_hz)).astype(np.float64)
