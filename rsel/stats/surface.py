"""A surface over the designs' columns, fitted to noisy means."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rsel.base.arrays import Floats

_MOST_FITTED, _MOST_PREDICTED, _MOST_SQUARED = 20_000, 50_000, 16
_TREES, _CENTRES = 30, 120
_PENALTIES = np.logspace(-3, 4, 8)
Predictor = Callable[[Floats], Floats]


class Surface:
    """A blend of trees, a quadratic and smooth bumps, by how well each predicts unseen means.

    Trees follow steps and kinks, but the other two pool far more runs near a smooth optimum.
    """

    def __init__(self, columns: Floats, means: Floats, counts: Floats, seed: int) -> None:
        from scipy.optimize import nnls
        from sklearn.preprocessing import StandardScaler

        if len(means) > _MOST_FITTED:
            kept = np.random.default_rng(seed).permutation(len(means))[:_MOST_FITTED]
            columns, means, counts = columns[kept], means[kept], counts[kept]
        self._scaler = StandardScaler().fit(columns)
        weights, self._centre = counts / counts.mean(), float(np.average(means, weights=counts))
        given = self._scaler.transform(columns), means - self._centre, weights, seed
        parts, unseen = zip(*(fit(*given) for fit in (_trees, _quadratic, _bumps)), strict=True)
        roots, held_out = np.sqrt(weights), np.column_stack(unseen)
        blend = nnls(held_out * roots[:, None], given[1] * roots)[0]
        self._parts = [(share, part) for share, part in zip(blend, parts, strict=True) if share]
        self.errors: Floats = given[1] - held_out @ blend
        """Each fitted mean less what the others predict for it; `counts` are their runs."""
        self.counts = counts
        self.explained = float(np.average((held_out @ blend) ** 2, weights=counts))

    def __call__(self, columns: Floats) -> Floats:
        result = np.full(len(columns), self._centre)
        for start in range(0, len(columns), _MOST_PREDICTED):
            scaled = self._scaler.transform(columns[start : start + _MOST_PREDICTED])
            for share, part in self._parts:
                result[start : start + _MOST_PREDICTED] += share * part(scaled)
        return result


def _trees(columns: Floats, means: Floats, weights: Floats, seed: int) -> tuple[Predictor, Floats]:
    from sklearn.ensemble import ExtraTreesRegressor

    leaf = max(2, int(math.sqrt(len(means)) / 8))
    trees = ExtraTreesRegressor(
        _TREES, min_samples_leaf=leaf, bootstrap=True, oob_score=True, random_state=seed
    )
    trees.fit(columns, means, weights)
    return trees.predict, trees.oob_prediction_


def _quadratic(
    columns: Floats, means: Floats, weights: Floats, seed: int
) -> tuple[Predictor, Floats]:
    from sklearn.preprocessing import PolynomialFeatures

    def squares(values: Floats) -> Floats:
        return np.hstack([values, values**2])

    is_few = columns.shape[1] <= _MOST_SQUARED
    terms = PolynomialFeatures(include_bias=False).fit(columns).transform if is_few else squares
    return _ridge(terms, columns, means, weights)


def _bumps(columns: Floats, means: Floats, weights: Floats, seed: int) -> tuple[Predictor, Floats]:
    from sklearn.kernel_approximation import Nystroem

    centres = min(_CENTRES, len(means))
    bumps = Nystroem(gamma=1 / columns.shape[1], n_components=centres, random_state=seed)
    return _ridge(bumps.fit(columns).transform, columns, means, weights)


def _ridge(terms: Any, columns: Floats, means: Floats, weights: Floats) -> tuple[Predictor, Floats]:
    from sklearn.linear_model import RidgeCV

    ridge = RidgeCV(_PENALTIES, scoring="neg_mean_squared_error", store_cv_results=True)
    ridge.fit(terms(columns), means, weights)
    left_out = ridge.cv_results_[:, _PENALTIES.searchsorted(ridge.alpha_)]
    return lambda values: ridge.predict(terms(values)), left_out
