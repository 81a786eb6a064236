"""From a study's finished selections to its tables, and the findings that the report shows."""

import json
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from rsel.base.arrays import Floats, Ints
from rsel.base.errors import RselError
from rsel.base.files import replacing, write_json
from rsel.base.names import design_name, merged
from rsel.decision.decision import Decision
from rsel.decision.evidence import Evidence, of_recorded
from rsel.decision.figure_data import figure_data
from rsel.decision.labels import finite
from rsel.decision.promise import statement
from rsel.decision.record import as_published, record_of
from rsel.jobs import layout
from rsel.jobs.plan import Node
from rsel.jobs.stage_files import METADATA, read_states
from rsel.measures.continuation import continuation_region
from rsel.measures.more_runs import more_runs
from rsel.measures.summary import runs_of, summarise, values_of
from rsel.measures.truth import Truth
from rsel.measures.verdicts import judge
from rsel.models.base import Model
from rsel.models.streams import Stream
from rsel.questions.keys import QUESTION_KEYS
from rsel.sampling.state import State
from rsel.study.loading import Study, in_file
from rsel.study.published_figures import MEASURES
from rsel.study.variants import Variant
from rsel.tables.designs import as_columns
from rsel.tables.writing import write_csv

_RUNS_PLOTTED = 100
_WINNERS_SHOWN = 15
Examine = Callable[[Variant, State], Evidence]
"""Gives the evidence on a variant whose simulator is the user's."""


def aggregate(study: Study, finishes: list[Node], folder: Path, examine: Examine | None) -> None:
    """Write the study's tables into `folder`, holding one variant's runs at a time."""
    names = _variant_columns(study.variants)
    tables: dict[str, list[pd.DataFrame]] = {}
    findings, summaries, verdicts, schemas = [], [], [], []
    for place, (variant, runs, truth) in enumerate(_each_variant(study, finishes)):
        with in_file(study.path):
            decision = _decision(variant, finishes[place], examine)
            own = _tables(variant, runs, decision, truth)
            verdicts += _verdicts(study, place, runs, truth)
        for name, table in own.items():
            identity = names.iloc[place].to_dict() if len(names) > 1 else {}
            tables.setdefault(name, []).append(pd.DataFrame(merged(identity, dict(table.items()))))
        summaries.append(summarise(variant, runs, truth))
        schemas.append(_with_names(names, place, runs[:1]).schema)
        findings.append(
            _findings(variant, runs, summaries[-1], decision, truth, own.get("wins.csv"))
        )

    summary = pd.DataFrame(summaries)
    named = names.drop(columns="macroreplications", errors="ignore")
    named.insert(1, "procedure", [variant.procedure_name for variant in study.variants], True)
    tables["summary.csv"] = [
        pd.concat([named.loc[:, ~named.columns.duplicated()], summary], axis=1)
    ]
    if verdicts:
        tables["published.csv"] = [pd.DataFrame(verdicts)]
    for name, parts in tables.items():
        write_csv(folder / name, pd.concat(parts, ignore_index=True))
    _write_runs(folder / "runs.parquet", study, finishes, names, schemas)
    files = [*tables, "runs.parquet", layout.FINDINGS]
    if decisions := [
        {"label": f["label"], "swept": f["swept"]} | f["decision"]
        for f in findings
        if f["decision"]
    ]:
        decisions = list(map(as_published, decisions))
        others = {"others": decisions[1:]} if decisions[1:] else {}
        write_json(
            folder / "decision.json", {"format": layout.FORMAT} | decisions[0] | others, indent=1
        )
        files.append("decision.json")
    write_json(folder / layout.FINDINGS, {"variants": findings, "verdicts": verdicts})
    layout.write_manifest(folder / layout.MANIFEST, [folder / name for name in files])


def _each_variant(
    study: Study, finishes: list[Node]
) -> Iterator[tuple[Variant, pd.DataFrame, Truth | None]]:
    truth, known = None, None
    for variant, node in zip(study.variants, finishes, strict=True):
        if variant.problem.key != known:
            model, known = variant.problem.model, variant.problem.key
            truth = Truth(model, node.truth.paths() if node.truth else []) if model else None
        yield variant, runs_of(variant, node.paths(), truth), truth


def _variant_columns(variants: list[Variant]) -> pd.DataFrame:
    """`label` and the swept keys. A key whose values are of several kinds becomes text."""
    columns = {"label": pd.array([variant.label for variant in variants], "string")}
    for key in dict.fromkeys(key for variant in variants for key in variant.swept):
        values = [variant.swept.get(key) for variant in variants]
        kinds = {type(value) for value in values if value is not None}
        if not (kinds <= {int, float} or kinds == {bool}) or not kinds:
            values = [v if v is None or isinstance(v, str) else json.dumps(v) for v in values]
        columns[key] = pd.array(values, None if kinds else "string")
    return pd.DataFrame(columns)


def _with_names(names: pd.DataFrame, place: int, runs: pd.DataFrame) -> pa.Table:
    repeated = names.iloc[np.full(len(runs), place)].reset_index(drop=True)
    return pa.Table.from_pandas(pd.concat([repeated, runs], axis=1), preserve_index=False)


def _write_runs(
    path: Path, study: Study, finishes: list[Node], names: pd.DataFrame, schemas: list[pa.Schema]
) -> None:
    """A second pass over the variants, now that all their columns are known."""
    schema = pa.unify_schemas(schemas, promote_options="permissive").with_metadata(METADATA)
    with replacing(path) as scratch, pq.ParquetWriter(scratch, schema) as writer:
        for place, (_, runs, _) in enumerate(_each_variant(study, finishes)):
            table = _with_names(names, place, runs)
            columns = [
                table[f.name] if f.name in table.schema.names else pa.nulls(len(table), f.type)
                for f in schema
            ]
            writer.write_table(pa.table(columns, schema=schema))


def _decision(variant: Variant, finish: Node, examine: Examine | None) -> Decision:
    """The first macroreplication, which is the decision if there is only one."""
    ((_, state),) = read_states(finish.paths((0, 1)), (0, 1))
    evidence = examine(variant, state) if variant.problem.simulator and examine else None
    return decision_of(variant, state, evidence)


def decision_of(variant: Variant, state: State, evidence: Evidence | None) -> Decision:
    """Read a variant's last state as a decision."""
    problem = variant.problem
    if problem.recorded and problem.reading:
        evidence = of_recorded(
            problem.recorded,
            problem.settings.get("allow", ()),
            problem.reading,
            compares=not variant.question.constraints,
        )
        evidence.all_outputs = lambda design: {
            name: np.array(own[design], float) for name, own in problem.others.items()
        }
    settings = variant.settings
    decision = Decision(
        variant.question,
        variant.procedure_name,
        variant.procedure,
        state,
        variant.settings.common_random_numbers,
        bool(problem.model and problem.model.autocorrelated),
        evidence,
        partial(_replayed, cache(problem.new_model), variant.stream) if problem.model else None,
        settings.comparisons if "comparisons" in settings.model_fields_set else None,
        describe=problem.describe,
        reading=problem.reading,
        names=problem.names,
        output=problem.output,
        units=problem.settings.get("units"),
        space=problem.space,
        derived=list(problem.settings.get("derived", ())),
    )
    if (
        problem.runs
        and variant.question.is_plain
        and not state.stopped
        and (unused := sum(map(len, problem.runs)) - state.samples)
    ):
        decision.remarks.append(
            f"Unused runs: {unused:,} recorded runs lie beyond those that the procedure asks for. "
            "To use them all, name no procedure."
        )
    return decision


def _replayed(
    model_of: Callable[[int], Model], stream: Stream, place: int, design: int, count: int
) -> Floats:
    return model_of(place).simulate(stream, *np.array([[design], [0], [count]]))


def _tables(
    variant: Variant, runs: pd.DataFrame, decision: Decision, truth: Truth | None
) -> dict[str, pd.DataFrame]:
    if len(runs) > 1:
        chosen = runs["chosen"].explode().dropna() if "chosen" in runs else runs["selected"]
        wins = chosen.value_counts().sort_index().sort_values(ascending=False, kind="stable")
        numbers = wins.index.to_numpy(int)
        counts = {
            "number": numbers,
            "wins": wins.to_numpy(int),
            "share": wins.to_numpy(int) / len(runs),
        }
        if truth:
            return {}
        return {"wins.csv": pd.DataFrame(merged(counts, _winners(variant, runs, numbers)))}
    tables = {"designs.csv": decision.table}
    if variant.problem.runs is not None or "comparisons" in variant.settings.model_fields_set:
        tables["comparisons.csv"] = decision.compare(variant.settings.comparisons)
    if decision.state.stopped == "more_runs":
        tables["more_runs.csv"] = more_runs(
            decision, variant.problem.runs or [], variant.problem.seeds
        )
    return tables


def _winners(variant: Variant, runs: pd.DataFrame, numbers: Ints) -> dict[str, Any]:
    """The columns of the designs with those numbers."""
    if "design" not in runs:
        return variant.problem.describe(numbers - 1)
    rows = list(map(json.loads, runs["design"].dropna().unique()))
    return as_columns(rows, None, numbers - 1)


def _verdicts(
    study: Study, place: int, runs: pd.DataFrame, truth: Truth | None
) -> list[dict[str, Any]]:
    variant, verdicts = study.variants[place], []
    for claim in study.claims:
        if claim.variant == place:
            if claim.design and truth:
                values = variant.problem.sign * truth.means(np.array([claim.design - 1]))
            elif not len(values := values_of(runs, MEASURES[claim.measure])):
                raise RselError(
                    f"published: {variant.title} has no {claim.measure}; remove that figure"
                )
            verdicts.append(
                {"variant": "exact" if claim.design else variant.title} | judge(claim, values)
            )
    if study.file.published and not verdicts:
        measure = "pcs" if truth else "samples"
        ours = values_of(runs, MEASURES[measure]).mean()
        sources = "; ".join(entry.source for entry in study.file.published if not entry.rows)
        return [
            {"variant": variant.title, "source": sources, "measure": measure, "published": None}
            | {"reproduced": ours, "allowed": None, "verdict": "nothing published", "cause": ""}
            | {"p": None}
        ]
    return verdicts


def _findings(
    variant: Variant,
    runs: pd.DataFrame,
    summary: dict[str, float],
    decision: Decision,
    truth: Truth | None,
    wins: pd.DataFrame | None,
) -> dict[str, Any]:
    problem, settings = variant.problem, variant.settings
    findings: dict[str, Any] = {
        "label": variant.label,
        "title": variant.title,
        "swept": variant.swept,
        "procedure": variant.procedure_name,
        "settings": variant.procedure.settings_in_use(),
        "problem": problem.settings,
        "reading": problem.reading,
        "designs": problem.size,
        "seed": settings.seed,
        "common_random_numbers": settings.common_random_numbers,
        "correct": str(settings.correct) + ("" if not truth or truth.is_complete else " known"),
        "promise": statement(variant.procedure, variant.question, variant.voided),
        "warnings": decision.warnings[len(decision.findings.notices) :],
        "summary": {name: finite(value) for name, value in summary.items()},
        "decision": record_of(decision) if len(runs) == 1 else None,
        "figure_data": figure_data(decision) if len(runs) == 1 else None,
        "region": continuation_region(variant, decision.state.samples),
    }
    if not variant.question.is_plain:
        findings["correct"] = "a right answer to the question"
        findings["settings"] |= settings.model_dump(
            include={"delta", *QUESTION_KEYS}, exclude_defaults=True
        )
    elif truth:
        findings["costs"] = runs["opportunity_cost"][:_RUNS_PLOTTED].tolist()
        findings["sample_costs"] = runs["sample_opportunity_cost"][:_RUNS_PLOTTED].tolist()
        findings["cost_quantiles"] = (
            runs["opportunity_cost"].quantile([0, 0.25, 0.5, 0.75, 0.95, 1]).tolist()
        )
    if wins is not None and len(wins):
        shown = wins[:_WINNERS_SHOWN]
        names = [
            design_name(number, row) if problem.unlisted else decision.named(number - 1)["name"]
            for number, row in zip(
                shown["number"], shown.iloc[:, 3:].to_dict("records") or repeat({}), strict=False
            )
        ]
        findings["wins"] = [
            {"name": n, "share": s} for n, s in zip(names, shown["share"], strict=True)
        ]
    return findings
