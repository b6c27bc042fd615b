"""The single-trial alpha state of Lai, Price and Bidelman (2022)."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from wakeful.arrays import Floats, Growing, Ints
from wakeful.dsp.ranking import Ranked, pooled_value
from wakeful.protocol.measures import AlphaSettings
from wakeful.protocol.states import ALPHA_HIGH, ALPHA_LOW, ALPHA_MID

ONGOING_STEP_S = 0.1
_BUCKETS = 1024
HISTOGRAM_EDGES_UV = np.logspace(-2, 4, 6 * 24 + 1)


def alpha_states(values: Floats, low: float, high: float) -> Ints:
    """A value that is on both thresholds at once, as a lone sweep is, belongs to neither side."""
    wide = np.asarray(values, np.float64)
    is_low, is_high = wide <= low, wide >= high
    return np.where(is_low == is_high, ALPHA_MID, np.where(is_low, ALPHA_LOW, ALPHA_HIGH))


@dataclass
class _Run:
    ranked: Ranked = field(default_factory=Ranked)
    fresh: list[Ints] = field(default_factory=list)
    scale: float = 1.0
    thresholds: tuple[float, float] = (0.0, 0.0)


class AlphaLabels:
    """Labels the sweeps of one condition, touching only those whose label may have changed."""

    def __init__(self, settings: AlphaSettings) -> None:
        self._settings = settings
        self._runs: dict[int, _Run] = defaultdict(_Run)

    def add(self, run: int, ids: Ints, rms_uv: Floats) -> None:
        self._runs[run].ranked.add(rms_uv, ids)
        self._runs[run].fresh.append(ids)

    def revise(
        self, rms_uv: Floats, fixed_uv: tuple[float, float] | None = None
    ) -> list[tuple[Ints, Ints]]:
        """Ids with their present states. `rms_uv` is indexed by id.

        `fixed_uv` replaces the sweeps' own percentiles, as a gated run needs.
        """
        runs = list(self._runs.values())
        if fixed_uv is None and not any(run.fresh for run in runs):
            return []
        scales = [run.ranked.percentile(50) or 1.0 if fixed_uv is None else 1.0 for run in runs]
        thresholds = fixed_uv or self._thresholds([run.ranked for run in runs], scales)
        revisions = []
        for run, scale in zip(runs, scales, strict=True):
            passed = [
                run.ranked.ids_between(old * run.scale, new * scale)
                for old, new in zip(run.thresholds, thresholds, strict=True)
            ]
            ids = np.unique(np.concatenate(passed + run.fresh))
            run.fresh, run.scale, run.thresholds = [], scale, thresholds
            normalised = rms_uv[ids].astype(np.float64) / scale
            revisions.append((ids, alpha_states(normalised, *thresholds)))
        return revisions

    def _thresholds(self, groups: list[Ranked], scales: list[float]) -> tuple[float, float]:
        # The last value at or below a percentile, and the first at or above, select the same
        # sweeps as the interpolated percentile does.
        last = sum(map(len, groups)) - 1
        low_rank = math.floor(self._settings.low_percentile / 100 * last)
        high_rank = math.ceil(self._settings.high_percentile / 100 * last)
        return pooled_value(groups, scales, low_rank), pooled_value(groups, scales, high_rank)


class OngoingAlpha:
    """The alpha RMS on a regular grid, with a summary whose size does not grow."""

    def __init__(self, settings: AlphaSettings) -> None:
        self._settings = settings
        self._ranked = Ranked()
        self.rms_uv = Growing(np.float32)
        self.histogram = np.zeros(len(HISTOGRAM_EDGES_UV) - 1, np.int64)
        self._per_bucket = 5
        self._lows = np.full(_BUCKETS, np.nan)
        self._highs = np.full(_BUCKETS, np.nan)
        self._sums = np.zeros(_BUCKETS)
        self._counts = np.zeros(_BUCKETS)

    def extend(self, rms_uv: Floats) -> None:
        """NaN marks a moment without usable signal."""
        ids = len(self.rms_uv) + np.flatnonzero(np.isfinite(rms_uv))
        self.rms_uv.extend(rms_uv)
        values = self.rms_uv.values[ids]
        self._ranked.add(values, ids)
        np.add.at(self.histogram, np.searchsorted(HISTOGRAM_EDGES_UV[1:-1], values), 1)
        while len(self.rms_uv) > self._per_bucket * _BUCKETS:
            self._halve()
        buckets = ids // self._per_bucket
        np.fmin.at(self._lows, buckets, values)
        np.fmax.at(self._highs, buckets, values)
        np.add.at(self._sums, buckets, values)
        np.add.at(self._counts, buckets, 1)

    def _halve(self) -> None:
        self._per_bucket *= 2
        for values, merge, empty in (
            (self._lows, np.fmin, np.nan),
            (self._highs, np.fmax, np.nan),
            (self._sums, np.add, 0.0),
            (self._counts, np.add, 0.0),
        ):
            values[: _BUCKETS // 2] = merge(values[::2], values[1::2])
            values[_BUCKETS // 2 :] = empty

    def quartiles_uv(self) -> tuple[float, float, float]:
        percentile, settings = self._ranked.percentile, self._settings
        return (
            percentile(settings.low_percentile),
            percentile(50),
            percentile(settings.high_percentile),
        )

    def buckets(self) -> tuple[float, Floats, Floats, Floats]:
        """The length of a bucket in seconds, and each one's minimum, mean and maximum."""
        used = -(-len(self.rms_uv) // self._per_bucket)
        means = self._sums[:used] / np.where(self._counts[:used] > 0, self._counts[:used], np.nan)
        lows, highs = self._lows[:used].copy(), self._highs[:used].copy()
        return self._per_bucket * ONGOING_STEP_S, lows, means, highs
