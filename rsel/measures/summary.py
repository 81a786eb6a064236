"""A variant's macroreplications as a table, and their summary."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from rsel.jobs.stage_files import read_groups
from rsel.measures.truth import Judge, Truth, judge_of
from rsel.procedures.published.combined import ThreeStage
from rsel.stats.monte_carlo_error import standard_error, wilson
from rsel.study.variants import Variant

_OUTCOME = ["macroreplication", "samples", "switches", "seconds", "stopped", "measures", "choice"]
_UNAVERAGED = {
    "macroreplication",
    "selected",
    "correct",
    "opportunity_cost",
    "stopped",
    "lead",
    "subset",
    "chosen",
    "design",
}


def runs_of(variant: Variant, files: list[Path], truth: Truth | None) -> pd.DataFrame:
    """One row per macroreplication."""
    columns = _OUTCOME + ["points"] * bool(variant.problem.unlisted)
    groups = read_groups(files, (0, variant.settings.macroreplications), columns)
    if is_answer := not variant.question.is_plain:
        truth, judge = None, judge_of(variant.question, variant.problem, truth)
    else:
        judge = None
    runs = [_runs(variant, table, truth, is_answer, judge) for table in groups]
    whole = pd.concat(runs, ignore_index=True)
    if "design" in whole and len(whole) > 1:  # Number the choices across the macroreplications.
        whole["selected"] = pd.Series(pd.factorize(whole["design"])[0] + 1, dtype="Int64").replace(
            0, pd.NA
        )
        whole = whole.drop(columns=["chosen", "subset"], errors="ignore")
    return whole


def _runs(
    variant: Variant, table: pa.Table, truth: Truth | None, is_answer: bool, judge: Judge | None
) -> pd.DataFrame:
    choices = table["choice"].combine_chunks()
    members = choices.flatten().to_numpy()
    starts = choices.offsets.to_numpy()[:-1] - choices.offsets[0].as_py()
    unknown, lists = np.full(len(table), np.nan), choices.to_pylist()
    runs: dict[str, Any] = {
        "macroreplication": table["macroreplication"].to_numpy() + 1,
        "selected": pd.array([own[0] + 1 if own else None for own in lists], "Int64"),
        "samples": table["samples"].to_numpy(),
        "correct": pd.array(unknown, "boolean"),
        "opportunity_cost": unknown,
    }
    if truth:
        costs = truth.costs(members)
        allowed = truth.allowed_cost(**variant.settings.correct.model_dump())
        runs["correct"] = pd.array(np.minimum.reduceat(costs, starts) <= allowed, "boolean")
        runs["opportunity_cost"] = costs[starts]
    runs |= {name: table[name].to_numpy() for name in ("switches", "seconds", "stopped")}
    if variant.settings.switch_cost is not None:
        runs["total_cost"] = runs["samples"] + variant.settings.switch_cost * runs["switches"]
    measures = pd.DataFrame(map(dict, table["measures"].to_pylist()))
    if "subset_size" in measures:
        runs["subset"] = [np.sort(part) for part in np.split(members + 1, starts[1:])]
    if space := variant.problem.unlisted:
        met = (
            np.reshape(own, (-1, len(space.region.columns))) for own in table["points"].to_pylist()
        )
        rows = (space.region.rows(points[own[:1]]) for points, own in zip(met, lists, strict=True))
        runs["design"] = pd.array([json.dumps(own[0]) if own else None for own in rows], "string")
    if is_answer:
        runs["chosen"] = np.split(members + 1, starts[1:])
        runs["chosen_count"] = np.diff(starts, append=len(members))
    if judge:
        runs["correct"] = pd.array(
            list(map(judge, lists, measures.get("certified_delta", unknown))), "boolean"
        )
    return pd.concat([pd.DataFrame(runs), measures], axis=1)


def values_of(runs: pd.DataFrame, column: str) -> np.ndarray:
    """A measure's known values; the suffix `_abs` takes their sizes."""
    name = column.removesuffix("_abs")
    values = runs[name].dropna().to_numpy(float) if name in runs else np.empty(0)
    return np.abs(values) if name != column else values


def summarise(variant: Variant, runs: pd.DataFrame, truth: Truth | None) -> dict[str, float]:
    """The figures of summary.csv: the fixed columns first, then what the procedure adds."""
    fixed = ("pcs", "pcs_low", "pcs_high", "eoc", "eoc_se", "samples", "switches", "seconds")
    summary = {"macroreplications": len(runs)} | dict.fromkeys(fixed, np.nan)
    procedure, designs = variant.procedure, variant.problem.size
    if runs["correct"].notna().all():
        summary["pcs"] = (correct := int(runs["correct"].sum())) / len(runs)
        summary["pcs_low"], summary["pcs_high"] = wilson(correct, len(runs))
    if truth and len(costs := values_of(runs, "opportunity_cost")):
        summary |= {"eoc": costs.mean(), "eoc_se": standard_error(costs)}
        if isinstance(procedure, ThreeStage) and (top := variant.settings.correct.top_percent):
            summary["pcs_bound"] = procedure.papers_bound(designs, top)
        if "lead" in runs and (delta := getattr(procedure, "delta", None)):
            summary["lead_share"] = (runs["lead"] >= delta - truth.round_off).mean()
        gaps = values_of(runs, "sample_opportunity_cost")
        summary |= {"eoc_sample": gaps.mean(), "eoc_sample_se": standard_error(gaps)}
        summary["eoc_sample_abs"] = np.abs(gaps).mean()
    if (
        procedure.confidence
        and procedure.promise_in_advance(variant.question)
        and not variant.voided
    ):
        summary["promised"] = procedure.confidence
    summary["samples_se"] = standard_error(values_of(runs, "samples"))
    for name in runs.columns.difference([*_UNAVERAGED, "sample_opportunity_cost"], sort=False):
        summary[name] = runs[name].mean()
    if (stopped := runs["stopped"] != "").any():
        summary["stopped_early"] = stopped.mean()
    return summary
