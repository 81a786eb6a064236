"""The law: a forecast never rises when δ is doubled, nor falls when it is halved."""

import re

import numpy as np
import pytest

import rsel
from rsel.procedures import forecast
from rsel.procedures.rehearsal import tuning

KINDS = ["best", "top", "baseline", "limit", "cheapest", "pareto", "common", "kn", "rinott"]
FIGURES = re.compile(
    r"about ([\d,]+) more runs.* would take about ([\d,]+), and half of it ([\d,]+)"
)


class ForecastMade(BaseException):
    """Ends a selection once it has shown what a test is after."""


def generated(kind, seed):
    """Return a simulator, its designs and the keys of a question."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    size = int(rng.integers(3, 9))
    costs = rng.normal(0, rng.choice([0.1, 0.5, 2]), size)
    waits = rng.normal(5, rng.choice([0.5, 2]), size)
    delta = float(rng.choice([0.4, 0.8]))
    is_skewed = rng.random() < 0.5

    def simulate(design, rng):
        noise = rng.exponential(size=(size, 2)) if is_skewed else rng.normal(size=(size, 2))
        cost, wait = noise[design["x"]] + rng.normal(size=2) / 2
        return {"cost": costs[design["x"]] + cost, "wait": waits[design["x"]] + wait}

    best = {"goal": "min", "output": "cost", "delta": delta}
    limit = {"constraints": {"wait": {"max": float(np.median(waits)) + 1, "tolerance": delta}}}
    keys = {
        "best": best,
        "top": best | {"top": 2},
        "baseline": best | {"baseline": {"x": 0}},
        "limit": best | limit,
        "cheapest": {"goal": "min", "output": "x"} | limit,
        "pareto": {"objectives": {name: {"goal": "min", "delta": 1} for name in ("cost", "wait")}},
        "common": best | {"common_random_numbers": True},
        "kn": best | {"procedure": "kn"},
        "rinott": best | {"procedure": "rinott"},
    }
    return simulate, [{"x": x} for x in range(size)], keys[kind] | {"seed": seed}


@pytest.mark.parametrize("kind", KINDS)
def test_the_forecasts_for_three_deltas_are_in_order(kind, monkeypatch):
    def stop_at_the_forecast(display, kind, text):
        if kind == "forecast":
            raise ForecastMade(text)

    monkeypatch.setattr("rsel.api.display.Display.tell", stop_at_the_forecast)
    monkeypatch.setattr(tuning, "SPREADS", tuning.SPREADS[:3])  # Few rehearsals are the noisiest.
    forecasts = 0
    for seed in range(3):
        simulate, designs, keys = generated(kind, seed)
        try:
            rsel.select(simulate, designs, progress=True, verify=False, **keys)
        except ForecastMade as made:
            given, doubled, halved = (
                int(figure.replace(",", "")) for figure in FIGURES.search(str(made)).groups()
            )
            assert doubled <= given <= halved, made
            forecasts += 1
    assert forecasts


def test_designs_without_runs_are_not_rehearsed_as_twins_of_one_near_the_limit(monkeypatch):
    """Twice the tolerance passes over that design, and would then pay as much for each twin."""
    factors = []

    def note_the_factor(forecaster):
        runs = [forecaster._rehearse(number, forecaster._options) for number in range(8)]
        wider = forecast._with_scaled_deltas(forecaster._options, 2)
        factors.extend(forecaster._rehearse(number, wider) / runs[number] for number in range(8))
        raise ForecastMade

    def simulate(design, rng):
        return {"wait": rng.normal(40 if design["staff"] < 4 else 11, 3.5)}

    monkeypatch.setattr(forecast._Forecaster, "show_forecast", note_the_factor)
    keys = {"goal": "min", "output": "staff", "constraints": {"wait": {"max": 12, "tolerance": 1}}}
    with pytest.raises(ForecastMade):
        rsel.select(simulate, [{"staff": n} for n in range(16)], progress=True, **keys)
    assert np.mean(factors) < 1
