"""The published figures that a study file lists, each tied to its variant."""

from dataclasses import dataclass
from typing import Any

from rsel.base.errors import RselError, suggest
from rsel.study.schema import Published
from rsel.study.variants import Variant

# A measure's name in summary.csv, and the column of runs.parquet that it averages.
MEASURES = {
    "pcs": "correct",
    "eoc": "opportunity_cost",
    "eoc_sample": "sample_opportunity_cost",
    "eoc_sample_abs": "sample_opportunity_cost_abs",
} | {
    name: name
    for name in (
        "samples",
        "samples_simulate",
        "switches",
        "total_cost",
        "survivors",
        "held",
        "finish_samples",
    )
}


@dataclass
class PublishedFigure:
    """One published figure."""

    variant: int
    measure: str
    value: float
    source: str
    runs: int
    rounding: float
    cause: str
    design: int | None = None
    """For the measure `mean`, the design whose exact mean it is."""
    each_run: tuple[float, ...] = ()
    """Single runs of the published experiment, where they are printed."""
    impossible: str = ""
    """Why the printed algorithm cannot produce it."""


def claims(published: list[Published], variants: list[Variant]) -> list[PublishedFigure]:
    """Every figure under `published`, with the variant that reproduces it."""
    selectors = {"label", *(key for variant in variants for key in variant.swept)}
    found = []
    for number, entry in enumerate(published, start=1):
        for line, row in enumerate(entry.rows, start=1):
            where = f"published.{number}.rows.{line}"
            figures = {key: value for key, value in row.items() if key not in selectors}
            design = figures.pop("design", None)
            each_run = _single_runs(f"{where}.each_run", figures.pop("each_run", {}))
            chosen = _matches({key: row[key] for key in selectors & row.keys()}, variants)
            if len(chosen) != 1 and not (design and chosen):
                raise RselError(
                    f"{where}: fits {len(chosen)} variants; name one by {sorted(selectors)}"
                )
            for measure, value in figures.items():
                _check(f"{where}.{measure}", measure, value, design, variants[chosen[0]], selectors)
                cause = entry.causes.get(measure, "")
                found.append(
                    PublishedFigure(
                        chosen[0],
                        measure,
                        value,
                        entry.source,
                        entry.runs,
                        entry.rounding,
                        cause,
                        design,
                        each_run.get(measure, ()),
                        entry.impossible.get(measure, ""),
                    )
                )
    return found


def _single_runs(where: str, given: Any) -> dict[str, tuple[float, ...]]:
    for measure, values in given.items() if isinstance(given, dict) else [("", None)]:
        if not (isinstance(values, list) and all(type(value) in (int, float) for value in values)):
            raise RselError(f"{where}: should give a list of numbers per measure: {{eoc: [1, 3]}}")
        if measure not in MEASURES:
            raise RselError(f"{where}.{measure}: unknown key; {suggest(measure, MEASURES)}")
    return {measure: tuple(values) for measure, values in given.items()}


def _matches(wanted: dict[str, Any], variants: list[Variant]) -> list[int]:
    def fits(variant: Variant) -> bool:
        own = {"label": variant.label} | variant.swept
        return all(own.get(key) in (value, str(value)) for key, value in wanted.items())

    return [place for place, variant in enumerate(variants) if fits(variant)]


def _check(
    where: str, measure: str, value: Any, design: Any, variant: Variant, keys: set[str]
) -> None:
    if measure not in (*MEASURES, "mean"):
        raise RselError(f"{where}: unknown key; {suggest(measure, [*MEASURES, 'mean', *keys])}")
    if type(value) not in (int, float) or (measure == "pcs" and not 0 <= value <= 1):
        raise RselError(f"{where}: should be a number, and for pcs from 0 to 1 (got {value!r})")
    is_design = (
        type(design) is int and 1 <= design <= variant.problem.size and variant.problem.model
    )
    if (measure == "mean") != bool(is_design):
        raise RselError(f"{where}: `mean` and `design`, a built-in design's number, go together")
