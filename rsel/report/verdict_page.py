"""The joint page of verdicts for a collection of studies, in Markdown."""

import re
import shutil
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError
from rsel.base.files import read_json, replacing, write_text
from rsel.jobs import layout
from rsel.measures.verdicts import RULE
from rsel.report import study_text
from rsel.report.pages import environment


def write_verdicts(about: dict[str, Any], studies: list[dict[str, Any]], folder: Path) -> None:
    """Write verdicts.md, the figures that it shows and a manifest into `folder`.

    `about` has the collection's description, and captions by "study/figure". Each of `studies`
    has a name, a description, assumptions, and the paths of its findings and its report's folder.
    """
    sections = [_section(study) for study in studies]
    all_verdicts = []
    for section in sections:
        all_verdicts += section["verdicts"]

    page = folder / "verdicts.md"
    files = [page]
    figures = []
    reports = {study["name"]: Path(study["report"]) for study in studies}
    for name, caption in about["figures"].items():
        copy = _copy_figure(name, reports, folder)
        files.append(copy)
        figures.append((copy.name, caption))

    template = environment().get_template("verdicts.md")
    text = template.render(
        description=about["description"],
        tally=study_text.tally(all_verdicts),
        rule=RULE,
        studies=sections,
        figures=figures,
        text=_as_markdown_text,
    )
    write_text(page, text)
    layout.write_manifest(folder / layout.MANIFEST, files)


def _section(study: dict[str, Any]) -> dict[str, Any]:
    """Return the study with what the template says of it: its verdicts, and their causes."""
    verdicts = read_json(Path(study["findings"]))["verdicts"]
    compared = [row for row in verdicts if row["published"] is not None]
    pcs_agrees = [row["verdict"] == "agrees" for row in compared if row["measure"] == "pcs"]
    return study | {
        "verdicts": verdicts,
        "compared": compared,
        "pcs": f"{sum(pcs_agrees)} of {len(pcs_agrees)}" if pcs_agrees else "",
        "causes": list(dict.fromkeys(row["cause"] for row in compared if row["cause"])),
    }


def _copy_figure(name: str, reports: dict[str, Path], folder: Path) -> Path:
    """Copy the figure called "study/figure" from its report into `folder`; return the copy."""
    study, _, figure = name.partition("/")
    source = reports.get(study, folder) / "figures" / f"{Path(figure).name}.png"
    if not source.is_file():
        raise RselError(f"figures: no study has a figure '{name}'; write study/figure")
    copy = folder / "figures" / f"{study}_{source.name}"
    with replacing(copy) as scratch:
        shutil.copyfile(source, scratch)
    return copy


def _as_markdown_text(value: object) -> str:
    """Return a user's text on one line, escaped so that it starts no cell, tag or link."""
    line = " ".join(str(value).split())
    return re.sub(r"([|<\[\]])", r"\\\1", line)
