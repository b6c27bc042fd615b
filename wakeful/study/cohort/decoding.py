"""Telling tokens apart from their responses, across participants (Lai et al. 2022)."""

import numpy as np
import sklearn
from sklearn.svm import SVC

from wakeful.arrays import Floats, Ints

N_FOLDS = 4


def decode_tokens(
    responses: Floats, n_iterations: int, rng: np.random.Generator
) -> tuple[float, float, float]:
    """From participants x tokens x times: the mean accuracy, that with shuffled labels, and p."""
    n_people, n_tokens, _ = responses.shape
    features = responses.reshape(n_people * n_tokens, -1)
    features = features / (features.std() or 1)
    kernel = features @ features.T / features.shape[1]
    labels = np.tile(np.arange(n_tokens), (n_people, 1))

    def accuracy(truth: Ints) -> float:
        folds = np.repeat(rng.permutation(n_people) % N_FOLDS, n_tokens)
        n_right = 0
        for fold in range(N_FOLDS):
            train, test = folds != fold, folds == fold
            model = SVC(kernel="precomputed").fit(kernel[train][:, train], truth[train])
            n_right += int((model.predict(kernel[test][:, train]) == truth[test]).sum())
        return n_right / len(truth)

    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        real = np.array([accuracy(labels.ravel()) for _ in range(n_iterations)])
        null = np.array(
            [accuracy(rng.permuted(labels, axis=1).ravel()) for _ in range(n_iterations)]
        )
    p = (np.count_nonzero(null >= np.median(real)) + 1) / (n_iterations + 1)
    return float(real.mean()), float(null.mean()), float(p)
