"""What the runs show of the columns: which matter, and how the output goes near the choice."""

from typing import Any

import numpy as np

from rsel.base.arrays import Floats, Ints
from rsel.decision.decision import Decision
from rsel.decision.factors import Factor, factors_of, level_text
from rsel.decision.labels import finite
from rsel.stats.basis import Basis
from rsel.stats.regression import Regression
from rsel.stats.single_thread import one_thread

_LEAST_DESIGNS, _MOST_DESIGNS, _MOST_FITTED = 4, 200_000, 3000
_MOST_PANELS, _MOST_CHOICES, _STEPS = 8, 12, 41
# A surface is fitted to so many designs or more, and shown if it predicts this share of them.
_LEAST_FITTED, _LEAST_EXPLAINED = 12, 0.1
# A line of designs with so many runs each speaks for itself.
_RUNS_TO_TRUST = 5
_NEAR_FOR_A_COLUMN, _NEAR_SHARE, _MOST_DOTS = 80, 0.85, 60


def learnt(decision: Decision) -> dict[str, Any] | None:
    """The columns' effects on the first output that is simulated."""
    table, question = decision.table, decision.question
    if decision.selected is None or not question.outputs or decision.autocorrelated:
        return None
    if not _LEAST_DESIGNS <= (table["samples"] > 0).sum() <= _MOST_DESIGNS:
        return None
    settings = factors_of(decision)
    settings = {n: s for n, s in settings.items() if s.is_numeric or len(s.levels) <= _MOST_CHOICES}
    if not settings:
        return None
    output = question.outputs[0]
    means = table["mean" if output == question.objectives[0].name else f"{output}_mean"].to_numpy(
        float
    )
    chosen = int(table["number"].to_numpy().searchsorted(decision.selected + 1))
    runs = table["samples"].to_numpy() * np.isfinite(means)
    with one_thread():
        study = _Study(settings, means, runs, chosen, _log_scales(decision))
        shares = study.shares()
        names = sorted(settings, key=lambda name: -shares.get(name, 0))
        profiles = [own for name in names[:_MOST_PANELS] if (own := study.profile(name))]
    limits = [each.sign * each.limit for each in question.constraints if each.name == output]
    found = {
        "shares": {name: shares[name] for name in names if name in shares},
        "profiles": profiles,
    }
    return found | {"output": output, "limits": limits, "explained": study.explained}


def _log_scales(decision: Decision) -> set[str]:
    region = decision.space.region if decision.space else None
    columns = zip(region.names, region.columns, strict=True) if region else ()
    return {name for name, column in columns if getattr(column, "log", False)}


class _Study:
    def __init__(
        self, settings: dict[str, Factor], means: Floats, runs: Ints, chosen: int, logs: set[str]
    ) -> None:
        self._settings, self._means, self._runs, self._chosen = settings, means, runs, chosen
        self._logs, self._dice, self.explained = logs, np.random.default_rng(0), 0.0
        self._parts = {name: self._features(name, own.codes) for name, own in settings.items()}
        self._all = np.hstack(list(self._parts.values()))
        self._seen = np.flatnonzero(runs)
        self._near = self._nearest()
        self._local = self._surface(self._near)

    def shares(self) -> dict[str, float]:
        """How much the surface changes when one column is drawn anew (Sobol' 1993), as shares."""
        rows = self._dice.permutation(self._seen)[:_MOST_FITTED]
        if len(self._settings) < 2 or not (surface := self._surface(rows)):
            return {}
        basis, fit = surface
        self.explained = fit.explained
        if fit.explained < _LEAST_EXPLAINED:
            return {}
        rows = np.resize(rows, max(len(rows), 1000))
        before, effects = fit(basis(self._all[rows])), {}
        for name in self._settings:
            others = self._dice.permutation(rows)
            mixed = [part[others if own == name else rows] for own, part in self._parts.items()]
            effects[name] = float(np.mean((fit(basis(np.hstack(mixed))) - before) ** 2))
        return {name: effect / (sum(effects.values()) or 1) for name, effect in effects.items()}

    def profile(self, name: str) -> dict[str, Any] | None:
        """Along one column, with the others as in the choice."""
        own, chosen = self._settings[name], self._chosen
        in_line = self._runs > 0
        for other in (each for key, each in self._settings.items() if key != name):
            in_line &= other.codes == other.codes[chosen]
        rows = self._dice.permutation(np.flatnonzero(in_line))
        is_whole = len(rows) == len(own.levels) and np.median(self._runs[rows]) >= _RUNS_TO_TRUST
        rows = rows[np.argsort(-self._runs[rows], kind="stable")[:_MOST_DOTS]]
        rows = rows[np.argsort(own.codes[rows], kind="stable")]
        places = np.asarray(own.levels, float) if own.is_numeric else np.arange(len(own.levels))
        found: dict[str, Any] = {
            "name": name,
            "is_log": name in self._logs,
            "labels": None if own.is_numeric else list(map(level_text, own.levels)),
            "chosen": [finite(places[own.codes[chosen]]), finite(self._means[chosen])],
            "designs": [places[own.codes[rows]].tolist(), self._means[rows].tolist()],
            "fitted": None,
        }
        if self._local and not is_whole and np.ptp(own.codes[self._near]):
            basis, fit = self._local
            codes = np.unique(np.append(own.codes[self._near], own.codes[chosen]))
            codes = np.unique(np.append(codes[:: len(codes) // _STEPS + 1], codes[-1]))
            line = [
                self._features(name, codes) if key == name else part[[chosen] * len(codes)]
                for key, part in self._parts.items()
            ]
            terms = basis(np.hstack(line))
            found["fitted"] = [
                places[codes].tolist(),
                fit(terms).tolist(),
                fit.doubts(terms).tolist(),
            ]
        return found if found["fitted"] or len(rows) > 1 + own.is_numeric else None

    def _features(self, name: str, codes: Ints) -> Floats:
        own = self._settings[name]
        if not own.is_numeric:
            return 1.0 * (codes[:, None] == np.arange(len(own.levels)))
        values = np.asarray(own.levels, float)
        values = np.log(values) if name in self._logs else values
        return ((values[codes] - values[0]) / np.ptp(values))[:, None]

    def _nearest(self) -> Ints:
        """The designs with runs around the choice. They reach a step or two in every column."""
        features = self._all[self._seen]
        steps = np.array([np.diff(np.unique(own), prepend=-1).min() for own in self._all.T])
        scales = np.maximum(
            np.median(np.abs(features - self._all[self._chosen]), axis=0), 2 * steps
        )
        distances = np.linalg.norm((features - self._all[self._chosen]) / scales, axis=1)
        count = max(
            _NEAR_FOR_A_COLUMN * (len(self._settings) + 1), int(_NEAR_SHARE * len(features))
        )
        return self._seen[np.argsort(distances, kind="stable")[: min(count, _MOST_FITTED)]]

    def _surface(self, rows: Ints) -> tuple[Basis, Regression] | None:
        if len(rows) < _LEAST_FITTED:
            return None
        features = self._all[rows]
        basis = Basis(features, 0.03 * features.std(0) + 1e-9, self._dice)
        return basis, Regression(basis(features), self._means[rows], np.sqrt(self._runs[rows]))
