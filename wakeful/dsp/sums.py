"""Running sums of sweeps, which can be taken out again as exactly as they were put in."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from wakeful.arrays import Array, Complexes, Floats, Ints
from wakeful.dsp.detection import anytime_p, hotelling_t2
from wakeful.dsp.ffr import N_DETECTION_FEATURES, F0Reader

_MIN_SWEEPS_TO_TEST = 20


@dataclass
class Sums:
    """Of one polarity. An array starts as the number 0, and takes its shape from the first add."""

    n_ffr: int = 0
    n_ffr_rejected: int = 0
    waveform: Any = 0.0
    power: float = 0.0
    weighted: Any = 0.0
    weight: float = 0.0
    signed: Any = 0.0
    sign: float = 0.0
    features: Any = 0.0
    feature_products: Any = 0.0
    n_theta: int = 0
    n_theta_rejected: int = 0
    phasors: Any = 0.0

    def add(self, other: Self, direction: int = 1) -> None:
        for name in _FIELDS:
            setattr(self, name, getattr(self, name) + direction * getattr(other, name))

    def set_ffr(self, sweeps_uv: Floats, onsets: Ints, reader: F0Reader) -> None:
        sweeps_uv = sweeps_uv.astype(np.float64)
        powers = np.einsum("ij,ij->i", sweeps_uv, sweeps_uv) / sweeps_uv.shape[1]
        weights, signs = 1 / np.maximum(powers, 1e-6), _coin_flips(onsets)
        features = reader.features(sweeps_uv)
        self.n_ffr = len(sweeps_uv)
        self.waveform, self.weighted, self.signed = (
            np.array([np.ones(len(signs)), weights, signs]) @ sweeps_uv
        )
        self.power, self.weight, self.sign = powers.sum(), weights.sum(), signs.sum()
        self.features, self.feature_products = features.sum(axis=0), features.T @ features

    def set_theta(self, phasors: Complexes) -> None:
        self.n_theta, self.phasors = len(phasors), phasors.sum(axis=0, dtype=np.complex128)

    @property
    def average_uv(self) -> Floats:
        return np.asarray(self.waveform / self.n_ffr)

    @property
    def weighted_uv(self) -> Floats:
        return np.asarray(self.weighted / self.weight)

    @property
    def plus_minus_uv(self) -> Floats:
        return np.asarray((self.signed - self.sign * self.average_uv) / self.n_ffr)


_FIELDS = [each.name for each in fields(Sums)]


def _coin_flips(onsets: Ints) -> Floats:
    """A sign that stays with its sweep from bin to bin, and follows no rhythm of the session."""
    mixed = onsets.astype(np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(multiplier)
    return np.where(mixed >> np.uint64(63), 1.0, -1.0)


def noise_and_p(polarities: list[Sums], per_polarity: bool) -> tuple[float, float, float]:
    """Of the mean of the polarities' averages: residual RMS, expected noise at F0, and p."""
    freedom = sum(sums.n_ffr - 1 for sums in polarities)
    if freedom < 1:
        return np.nan, np.nan, np.nan
    counts = np.array([sums.n_ffr for sums in polarities])
    n_effective = float(len(counts) ** 2 / (1 / counts).sum())
    scatter = sum(sums.power - sums.n_ffr * np.mean(sums.average_uv**2) for sums in polarities)
    residual_uv = np.sqrt(max(0.0, scatter) / freedom / n_effective)

    means: Array = np.array([sums.features / sums.n_ffr for sums in polarities])
    products = sum(sums.feature_products for sums in polarities)
    covariance = (products - (means.T * counts) @ means) / freedom
    split = N_DETECTION_FEATURES
    probe_powers = np.maximum(np.diag(covariance)[split:], 0).reshape(-1, 2).sum(axis=1)
    shrinkage = np.mean(counts**-0.5) if per_polarity else n_effective**-0.5
    floor_uv = np.sqrt(np.pi / 4 * probe_powers).mean() * shrinkage  # the mean of a Rayleigh

    if freedom < _MIN_SWEEPS_TO_TEST:
        return float(residual_uv), float(floor_uv), np.nan
    t2 = hotelling_t2(means.mean(axis=0)[:split], covariance[:split, :split], n_effective)
    return float(residual_uv), float(floor_uv), anytime_p(t2, split, n_effective, freedom)
