"""The report: one page that needs no network, with its figures also as files."""

import platform
import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from rsel.base.files import read_json, write_text
from rsel.base.hashing import digest
from rsel.base.names import printable
from rsel.jobs import layout
from rsel.measures.verdicts import RULE
from rsel.report import decision_figures, decision_text, study_figures, study_text, style
from rsel.report.leaders_table import design_table
from rsel.report.style import Drawing

_MOST_DECISIONS = 4
_LIBRARIES = ("rsel", "numpy", "scipy", "numba", "snakemake")


def write_report(about: dict[str, Any], findings_path: Path, folder: Path) -> None:
    """Write a study's report.html and its figures into `folder`.

    `about` has the study's name, description and assumptions.
    """
    findings = read_json(findings_path)
    variants = findings["variants"]
    repeated = [variant for variant in variants if not variant["decision"]]
    decided = [variant for variant in variants if variant["decision"]][:_MOST_DECISIONS]
    files = [folder / "report.html"]

    def embed(drawings: Iterator[Drawing], suffix: str = "") -> list[dict[str, str]]:
        embedded = []
        for name, caption, figure in drawings:
            files.extend(paths := style.save(figure, folder / "figures" / f"{name}{suffix}"))
            embedded.append(_picture(caption, paths[0].read_text("utf-8")))
        return embedded

    with style.styled():
        decisions = [
            variant | _pictures(variant, partial(embed, suffix=f"_{place + 1}" * bool(place)))
            for place, variant in enumerate(decided)
        ]
        figures = embed(_study_drawings(repeated, variants))
    judged = [variant for variant in variants if variant["summary"]["pcs"] is not None]
    _write_page(
        files[0],
        **about,
        decisions=decisions,
        asked=study_text.asked(repeated) if repeated else None,
        findings=study_text.findings(repeated, findings["verdicts"]),
        notes=study_text.on_the_bound(repeated),
        warnings=study_text.distinct_warnings(repeated),
        table=study_text.summary_table(variants) if repeated or len(variants) > 1 else None,
        criteria=list(dict.fromkeys(variant["correct"] for variant in judged)),
        verdicts=findings["verdicts"],
        rule=RULE,
        figures=figures,
        variants=variants,
    )
    layout.write_manifest(folder / layout.MANIFEST, files)


def write_decision(
    title: str, decision: dict[str, Any], figure_data: dict[str, Any], path: Path
) -> None:
    """The page of one decision, with no file beside it."""

    def embed(drawings: Iterator[Drawing]) -> list[dict[str, str]]:
        return [_picture(caption, style.as_svg(figure)) for _, caption, figure in drawings]

    variant: dict[str, Any] = {
        "decision": decision,
        "figure_data": figure_data,
        "summary": {"eoc": None},
    }
    with style.styled():
        _write_page(
            path, "one_decision.html", name=title, variant=variant | _pictures(variant, embed)
        )


def _pictures(variant: dict[str, Any], embed: Callable[[Iterator[Drawing]], Any]) -> dict[str, Any]:
    return {
        "figures": embed(decision_figures.drawings(variant["decision"], variant["figure_data"])),
        "details": embed(decision_figures.details(variant["decision"])),
    }


def _picture(caption: str, svg: str) -> dict[str, str]:
    """For the page itself, where its points can show their names. Its ids must be its own."""
    own, svg = digest(svg)[:6], re.sub(r"(?s)^.*?(?=<svg)|<metadata>.*?</metadata>", "", svg)

    def tag(found: re.Match[str]) -> str:
        text = re.sub(r' xmlns(:\w+)?="[^"]*"', "", found[0])
        return re.sub(r'( id="|url\(#|href="#)', rf"\1f{own}-", text)

    return {"caption": caption, "svg": Markup(re.sub(r"<[^>]*>", tag, svg))}


def _write_page(path: Path, template: str = "report.html", **content: Any) -> None:
    versions = {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    write_text(
        path, printable(environment().get_template(template).render(**content, versions=versions))
    )


@cache
def environment() -> jinja2.Environment:
    """The Jinja environment of the pages. It escapes users' text."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rsel.report"),
        autoescape=jinja2.select_autoescape(),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "number": study_text.number,
        "headline": decision_text.headline,
        "outcome": partial(decision_text.outcome, has_a_table=True),
        "method": decision_text.method,
        "design_table": design_table,
        "pairs": lambda settings: ", ".join(
            f"{k}: {style.short(v, 120)}" for k, v in settings.items()
        ),
    }
    return templates


def _study_drawings(
    repeated: study_text.Variants, variants: study_text.Variants
) -> Iterator[Drawing]:
    def first(shown: int, among: study_text.Variants) -> str:
        return f" The first {shown} of {len(among)} variants." if len(among) > shown else ""

    if judged := [variant for variant in repeated if variant["summary"]["pcs"] is not None]:
        yield (
            "pcs_cost",
            "P(CS) against cost: up and to the left is better.",
            study_figures.pcs_against_cost(judged),
        )
    if known := [variant for variant in repeated if "costs" in variant]:
        yield (
            "opportunity_cost",
            f"Opportunity cost in the first {len(known[0]['costs'])} macroreplications: how much "
            "worse the choice is than the best, truly and by their sample means."
            + first(study_figures.MOST_PANELS, known),
            study_figures.cost_by_macroreplication(known),
        )
        yield (
            "opportunity_cost_distribution",
            "The distribution of the opportunity cost." + first(study_figures.MOST_ROWS, known),
            study_figures.cost_distribution(known),
        )
    if unknown := [variant for variant in repeated if "wins" in variant]:
        caption = "How often each design wins." + first(study_figures.MOST_PANELS, unknown)
        yield "wins", caption, study_figures.wins(unknown)
    for key in dict.fromkeys(key for variant in variants for key in variant["swept"]):
        yield (
            "sweep_" + re.sub(r"\W", "_", key),
            f"The effect of {key}, with 95% intervals; at most {study_figures.MOST_LINES} series.",
            study_figures.sweep(variants, key),
        )
    if repeated:
        caption = "Designs and runs by stage, on average." + first(
            study_figures.MOST_ROWS, repeated
        )
        yield "funnel", caption, study_figures.funnel(repeated)
    for region in [variant["region"] for variant in variants if variant["region"]][:1]:
        caption = (
            f"The continuation region of {region['title']}, and the first macroreplication's path."
        )
        yield "continuation_region", caption, study_figures.continuation(region)
