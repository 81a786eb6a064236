"""How time and memory grow at ten times the size, and one decision among a million designs."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd
import yaml
from measure import ROOT, Figure, fresh_run, kernel_seconds, race, run_workflow, scratch_study

from rsel.models.normal import Normal
from rsel.models.streams import Stream
from rsel.procedures.envelope.procedure import Envelope
from rsel.procedures.running import run_procedure
from rsel.sampling.source import ModelSource
from rsel.study.loading import load


def growth(what: str, small: tuple[float, float], large: tuple[float, float]) -> Figure:
    detail = "; ".join(f"{spent:.1f} s and {peak:.0f} MB" for spent, peak in (small, large))
    return Figure(f"time, {what}", large[0] / small[0], detail, at_most=12)


def reread(runs: int) -> tuple[float, float]:
    """A study that finds all its runs in the store."""
    problem = {"python": "model.py:simulate", "designs": {"x": list(range(100))}, "goal": "min"}
    study: dict[str, Any] = {"problem": problem, "procedures": {"equal": {"budget": runs}}}
    with scratch_study(study) as folder:
        (folder / "model.py").write_text("def simulate(design, rng):\n    return rng.random()\n")
        run_workflow(folder)
        return run_workflow(folder, "--forceall")


def crowded(k: int) -> dict[str, Any]:
    """Normal designs of which one in 200 is within δ of the best: a hard case for rounds."""
    return {"means": "monotone", "designs": k, "gap": 20 / k}


def monotone(k: int) -> dict[str, Any]:
    return {
        "problem": {"model": "normal"} | crowded(k),
        "delta": 0.1,
        "procedures": {"envelope": {}},
    }


def envelope_alone() -> Figure:
    """Growth without the start-up and the report, which flatter a workflow's ratio."""
    states = {}

    def select(k: int) -> None:
        stages, source = Envelope(delta=0.1).stages(k), ModelSource(Normal.parse(crowded(k)))
        states[k] = run_procedure(stages, source, Stream(1, 0), "max")

    small, large = race(partial(select, 300_000), partial(select, 3_000_000), rounds=3)
    detail = "; ".join(
        f"{spent:.1f} s, {state.samples / k:.1f} runs each, {state.measures.rounds} rounds"
        for spent, (k, state) in zip((small, large), states.items(), strict=True)
    )
    return Figure("the same, the procedure alone", large / small, detail)


def constrained(k: int) -> dict[str, Any]:
    """The better half of crowded designs breaks the limit."""
    second = {"means": [round(10 - 20 * i / k, 5) for i in range(k)]}
    problem = {"model": "normal", "outputs": {"second": second}} | crowded(k)
    return {
        "problem": problem,
        "delta": 0.1,
        "constraints": {"second": {"min": 0, "tolerance": 0.1}},
    }


def question_alone() -> Figure:
    def select(k: int) -> Callable[[], Any]:
        with scratch_study(constrained(k)) as folder:
            (variant,) = load([folder / "study.yaml"]).variants
        source = ModelSource(variant.problem.new_model(0), 1, [variant.problem.new_model(1)])
        return partial(run_procedure, variant.stages, source, Stream(1, 0), "max")

    small, large = race(select(10_000), select(100_000), rounds=3)
    what = "time, a constraint on 100,000 over 10,000 designs, the procedure alone"
    return Figure(what, large / small, f"{small:.2f} and {large:.2f} s", at_most=12)


def figures() -> Iterator[Figure]:
    fresh_run(monotone(10))
    runs = [fresh_run(monotone(k)) for k in (300_000, 3_000_000)]
    yield growth("`envelope` on 3,000,000 over 300,000 designs", *runs)
    yield envelope_alone()
    yield question_alone()
    spent, peak = fresh_run(constrained(100_000))
    yield Figure("MB for that decision among 100,000", peak, f"{spent:.0f} s", at_most=2048)

    study = monotone(10) | {"procedures": {"kn": {"delta": 2}}}
    runs = [fresh_run(study | {"macroreplications": m}) for m in (10_000, 100_000)]
    yield growth("100,000 over 10,000 macroreplications", *runs)
    yield growth("reading 1,000,000 over 100,000 stored runs", reread(100_000), reread(1_000_000))

    million = yaml.safe_load((ROOT / "config" / "large" / "flow_line_million.yaml").read_text())
    million["procedures"] = {"envelope": {}}
    fresh_run(million | {"problem": million["problem"] | {"total_rate": 4}})  # Compiles.
    with scratch_study(million) as folder:
        whole, peak = run_workflow(folder, "--cores", "2")
        decision = json.loads((folder / "results" / "study" / "decision.json").read_text())
        page = (folder / "results" / "study" / "report.html").stat().st_size
        simulating = kernel_seconds(folder, cores=2)
        (cost,) = pd.read_csv(folder / "results" / "study" / "summary.csv")["eoc"]
    detail = f"{decision['samples']:,} runs, a cost of {cost:.3f}, a {page >> 10} kB report"
    yield Figure("MB for `envelope` among 1,016,127 flow lines", peak, detail, at_most=2048)
    detail = f"{whole:.0f} s in all, {simulating:.0f} s simulating"
    yield Figure(
        "% of its simulation time spent on all else", 100 * (whole / simulating - 1), detail
    )

    with scratch_study(
        {"problem": million["problem"], "budget": 200_000, "procedures": {"guided": {}}}
    ) as folder:
        whole, peak = run_workflow(folder, "--cores", "2")
        (own,) = pd.read_csv(folder / "results" / "study" / "summary.csv")["seconds"]
    detail = f"{own:.0f} s for its runs and fits, {whole:.0f} s in all"
    yield Figure("MB for `guided` among them, with 200,000 runs", peak, detail, at_most=2048)
