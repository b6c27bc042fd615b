"""A test for the presence of a response that may be repeated after every sweep.

Hotelling's T-squared is turned into the likelihood ratio of "the mean is drawn from a Gaussian
shaped like the noise" against "the mean is zero". With no response that ratio is a martingale of
mean one, so the chance that it ever reaches 1 / p is at most p (Ville's inequality).
"""

import numpy as np

from wakeful.arrays import Floats

# Single-sweep power signal-to-noise ratios; together they cover detection at 30 to 10,000 sweeps.
_PRIOR_SNRS = np.array([0.001, 0.004, 0.016, 0.064, 0.256])


def hotelling_t2(mean: Floats, covariance: Floats, n_effective: float) -> float:
    floor = (1e-12 * abs(np.trace(covariance)) + 1e-30) * np.eye(len(mean))  # for noiseless input
    return float(max(0.0, n_effective * mean @ np.linalg.solve(covariance + floor, mean)))


def anytime_p(t2: float, n_features: int, n_effective: float, degrees_of_freedom: int) -> float:
    widening = 1 + n_effective * _PRIOR_SNRS
    spread = t2 / degrees_of_freedom
    log_ratios = (degrees_of_freedom + 1) / 2 * (
        np.log1p(spread) - np.log1p(spread / widening)
    ) - n_features / 2 * np.log(widening)
    log_mean_ratio = np.logaddexp.reduce(log_ratios) - np.log(len(log_ratios))
    return float(np.exp(-np.clip(log_mean_ratio, 0, 690)))
