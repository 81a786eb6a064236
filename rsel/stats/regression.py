"""Bayesian linear regression that learns how much each group of terms matters (MacKay 1992)."""

import math

import numpy as np

from rsel.base.arrays import Floats, Ints

_ROUNDS, _LEAST_NOISE = 6, 1e-9
# A group that shows nothing keeps a little variance, as it may yet matter.
_PRIOR_WEIGHT, _PRIOR_VARIANCE = 0.3, 0.01
# Misses have a heavy tail above this kurtosis. It begins so many median misses from the fit.
_HEAVY, _FENCE = 8.0, 6.0
# A few far-off values can support only the first groups of terms. Others would fit their luck.
_SMOOTH_GROUPS = 3


class Regression:
    """A linear fit whose groups of terms are shrunk by how little they explain.

    `groups` are the terms, with a line for each value; `weights` are inverse to its noise.

    Values in the same one of the `blocks` share their random numbers, so only their differences
    are fitted.
    """

    def __init__(
        self, groups: list[Floats], values: Floats, weights: Floats, blocks: Ints | None = None
    ) -> None:
        from scipy.linalg import lapack

        terms, weights = np.hstack(groups), weights / weights.mean()
        self._centres, self._centre = weights @ terms / len(terms), weights @ values / len(terms)
        both = np.column_stack([terms - self._centres, values - self._centre])
        shares, levels = weights / len(terms), both[:0]
        if blocks is not None:
            _, blocks = np.unique(blocks, return_inverse=True)
            shares = weights / np.bincount(blocks, weights)[blocks]
            levels = np.zeros((blocks.max() + 1, both.shape[1]))
            np.add.at(levels, blocks, both * shares[:, None])
            both -= levels[blocks]
        both *= np.sqrt(weights)[:, None]
        terms, scale = both[:, :-1], both[:, -1].std() or 1.0
        targets, freedom = both[:, -1] / scale, len(values) - shares.sum()
        gram, pulls = terms.T @ terms, terms.T @ targets

        group = np.arange(len(groups)).repeat([each.shape[1] for each in groups])
        sizes = np.maximum(np.bincount(group, gram.diagonal()) / len(values), 1e-9)
        variances, noise = np.full(len(groups), 0.3), 0.3
        for _ in range(_ROUNDS):
            roots = np.sqrt(variances / sizes / noise)[group]
            factor, _ = lapack.dpotrf(
                gram * roots * roots[:, None] + np.eye(len(group)), lower=True
            )
            self._root = lapack.dtrtri(factor, lower=True)[0] * roots
            slopes = self._root.T @ (self._root @ pulls)
            # How many terms of each group the values have settled.
            settled = np.bincount(group, 1 - ((self._root / roots) ** 2).sum(0))
            misses = targets - terms @ slopes
            noise = max(misses @ misses / max(freedom - settled.sum(), 1), _LEAST_NOISE)
            squares = sizes * np.bincount(group, slopes**2)
            variances = (squares + _PRIOR_WEIGHT * _PRIOR_VARIANCE) / (settled + _PRIOR_WEIGHT)
            variances = np.minimum(variances, 100)

        self._slopes, self.noise = scale * slopes, scale * float(np.sqrt(noise))
        """The deviation of a value of average weight from the fit."""
        leverages = ((terms @ self._root.T) ** 2).sum(1) + shares
        self.errors: Floats = scale * misses / np.sqrt(weights) / np.maximum(1 - leverages, 1e-6)
        """Each value less what all the others predict for it."""
        self.explained = (
            1 - float(weights @ self.errors**2 * freedom**2 / len(values) ** 3) / scale**2
        )
        """The share of the values' variance that is predicted so."""
        self.settled = float(settled.sum())
        """How many terms the values have settled."""
        lucks = levels[:, -1] - levels[:, :-1] @ self._slopes if len(levels) else misses * scale
        self._doubt_of_the_level = float(lucks.std() / np.sqrt(len(lucks)))
        self.deviation = float(np.hypot(self.noise, lucks.std() * bool(len(levels))))
        """`noise`, with what a block's values share."""

    def __call__(self, groups: list[Floats]) -> Floats:
        return self._centre + (np.hstack(groups) - self._centres) @ self._slopes

    def doubts(self, groups: list[Floats]) -> Floats:
        """The standard errors of the fit."""
        own = np.linalg.norm((np.hstack(groups) - self._centres) @ self._root.T, axis=1)
        return np.hypot(self.noise * own, self._doubt_of_the_level)


class TwoPartRegression(Regression):
    """The sum of a fit to the usual values and of one to what a few far-off values add.

    A rare penalty then counts in full, and yet its noise does not drown what the other runs show.
    """

    def __init__(
        self, groups: list[Floats], values: Floats, weights: Floats, blocks: Ints | None = None
    ) -> None:
        centres = np.full(len(values), np.median(values))
        for _ in range(2):
            fence = _FENCE * np.median(np.abs(values - centres))
            usual = np.clip(values, centres - fence, centres + fence)
            first = Regression(groups, usual, weights, blocks)
            centres = usual - first.errors
        rest = Regression(groups[:_SMOOTH_GROUPS], values - usual, weights, blocks)
        self._parts = first, rest
        self.errors, self.settled = first.errors + rest.errors, first.settled + rest.settled
        self.noise = math.hypot(first.noise, rest.noise)
        self.deviation = math.hypot(first.deviation, rest.deviation)
        spreads = np.array([np.mean(p.errors**2) / max(1 - p.explained, 1e-9) for p in self._parts])
        self.explained = float(spreads @ [first.explained, rest.explained] / (spreads.sum() or 1))

    def __call__(self, groups: list[Floats]) -> Floats:
        return self._parts[0](groups) + self._parts[1](groups[:_SMOOTH_GROUPS])

    def doubts(self, groups: list[Floats]) -> Floats:
        return np.hypot(
            self._parts[0].doubts(groups), self._parts[1].doubts(groups[:_SMOOTH_GROUPS])
        )


def regression(
    groups: list[Floats], values: Floats, weights: Floats, blocks: Ints | None = None
) -> Regression:
    """In two parts, if a few values lie far off and the fit cannot tell which."""
    whole = Regression(groups, values, weights, blocks)
    squares = (whole.errors / (np.abs(whole.errors).max() or 1)) ** 2
    is_heavy = np.mean(squares**2) > _HEAVY * squares.mean() ** 2 and whole.explained < 0.3
    return TwoPartRegression(groups, values, weights, blocks) if is_heavy else whole
