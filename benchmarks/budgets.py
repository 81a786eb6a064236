"""Measure P(good) against the budget, for the figure and the table in docs/budgets.md."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

import numpy as np
from measure import ROOT, publish
from threadpoolctl import threadpool_limits

from rsel import RselError
from rsel.base.arrays import Floats, Ints
from rsel.models.base import Model
from rsel.models.inventory import Inventory
from rsel.models.normal import Normal
from rsel.models.streams import Stream
from rsel.procedures.catalog import procedure_named
from rsel.procedures.running import run_procedure
from rsel.questions.keys import QuestionKeys
from rsel.report.style import legend, logarithmic, mark, new_figure
from rsel.request.default_procedure import default_for
from rsel.sampling.source import ModelSource

RUNS, RUNS_OF_THE_DEFAULT = 200, 50
PROCEDURES: dict[str, tuple[str, dict[str, Any]]] = {
    "guided": ("guided", {}),
    "halving": ("halving", {}),
    "ocba": ("ocba", {}),
    "kg": ("kg", {}),
    "fbkt": ("fbkt", {}),
    "fbkt, seeded": ("fbkt", {"n0": 2}),
    "efg": ("efg", {}),
    "efg+": ("efg", {"plus": True}),
    "bi_pass": ("bi_pass", {}),
    "equal": ("equal", {}),
}


class WithColumns(Normal):
    columns: dict[str, list[float]]

    def describe(self, designs: Ints) -> dict[str, Any]:
        return {name: np.array(values)[designs] for name, values in self.columns.items()}


def valley(*, is_shuffled: bool) -> Model:
    """Rosenbrock's curved valley on a 32 by 32 grid, flattened by a logarithm."""
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(-2, 2, 32), np.linspace(-1, 3, 32)))
    means = np.log1p((1 - x) ** 2 + 10 * (y - x**2) ** 2)
    means = np.random.default_rng(1).permutation(means) if is_shuffled else means
    return WithColumns(means=means.tolist(), goal="min", columns={"x": list(x), "y": list(y)})


def unequal(designs: int) -> Model:
    dice = np.random.default_rng(1)
    means, deviations = dice.permutation(designs) / designs, dice.uniform(0.3, 1.5, designs)
    return WithColumns(means=means.tolist(), sd=deviations.tolist(), columns={})


# A model, what counts as good, and the budgets.
PROBLEMS: dict[str, tuple[Model, float, list[int]]] = {
    "inventory, 5 designs": (Inventory(), 0.1, [25, 50, 100, 200]),
    "15 designs, unequal variances": (unequal(15), 0.05, [150, 300, 600, 1200, 2400]),
    "100 designs, unequal variances": (unequal(100), 0.03, [500, 1500, 4000, 10_000]),
    "a curved valley, 1,024 designs": (
        valley(is_shuffled=False),
        0.1,
        [300, 1000, 3000, 12_000, 30_000],
    ),
    "the same means, shuffled": (valley(is_shuffled=True), 0.1, [300, 1000, 3000, 12_000, 30_000]),
}


def share_good(problem: str, label: str, budget: int) -> float:
    """NaN where the procedure refuses the budget."""
    model, within, _ = PROBLEMS[problem]
    default: Any = default_for({"budget": budget}, QuestionKeys(), model.size), {}
    name, settings = PROCEDURES.get(label, default)
    settings = settings | {"budget": budget}
    if name == "ocba":
        settings["increment"] = max(10, budget // 300)
    if name == "kg":
        settings["increment"] = max(1, budget // 5000)
    try:
        if name == "halving":
            settings["sample_size"] = blind_sample(model.size, budget)
        stages = procedure_named(name).parse(settings).stages(model.size)
    except RselError:
        return np.nan
    costs = model.means(np.arange(model.size)) * (1 if model.goal == "min" else -1)
    with threadpool_limits(1):
        states = (
            run_procedure(stages, ModelSource(model), Stream(1, run), model.goal)
            for run in range(RUNS if label in PROCEDURES else RUNS_OF_THE_DEFAULT)
        )
        chosen = [state.designs[state.selected] for state in states]
    return float(np.mean(costs[chosen] <= costs.min() + within))


def blind_sample(designs: int, budget: int) -> int:
    """The most designs that halving can give a run in every round."""
    sizes = np.arange(2, designs + 1)
    return int(sizes[sizes * np.ceil(np.log2(sizes)) <= budget].max())


def draw(shares: dict[tuple[str, str, int], float]) -> None:
    figure = new_figure(6.2)
    for place, (problem, (_, within, budgets)) in enumerate(PROBLEMS.items(), 1):
        axes, handles = figure.add_subplot(2, 3, place), []
        for index, label in enumerate(PROCEDURES):
            heights: Floats = np.array([shares[problem, label, budget] for budget in budgets])
            style = {"linewidth": 2.2 if index == 0 else 0.9, "markersize": 4}
            style["linestyle"] = "-" if index < 7 else "--"  # The colours repeat from there.
            handles += axes.plot(budgets, heights, **mark(index) | style)
        logarithmic(axes.xaxis)
        axes.set_title(problem, loc="left", size=9)
        axes.set(xlabel="budget", ylabel=f"P(within {within:g} of the best)")
        axes.tick_params("x", labelrotation=45)
    legend(figure, handles, list(PROCEDURES))
    figure.savefig(ROOT / "docs" / "figures" / "budgets.png", dpi=130)


def table(shares: dict[tuple[str, str, int], float]) -> list[str]:
    lines = ["| problem | the default, on average | the best procedure, on average | `halving` |"]
    lines.append("|---|--:|--:|--:|")
    for problem, (*_, budgets) in PROBLEMS.items():
        own = np.array([[shares[problem, label, b] for label in PROCEDURES] for b in budgets])
        default = np.mean([shares[problem, "default", budget] for budget in budgets])
        best, halving = np.nanmax(own, 1).mean(), own[:, 1].mean()
        lines.append(f"| {problem} | {default:.2f} | {best:.2f} | {halving:.2f} |")
    return lines


if __name__ == "__main__":
    cells = [
        (problem, label, budget)
        for problem, (*_, budgets) in PROBLEMS.items()
        for label, budget in product([*PROCEDURES, "default"], budgets)
    ]
    with ProcessPoolExecutor() as pool:
        shares = dict(zip(cells, pool.map(share_good, *zip(*cells, strict=True)), strict=True))
    draw(shares)
    publish("<!-- defaults -->", table(shares), "budgets.md")
