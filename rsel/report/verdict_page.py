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
    """Write verdicts.md into `folder`.

    Each of `studies` has a name, assumptions, and the paths of its findings and its report.
    """
    for study in studies:
        study["verdicts"] = read_json(Path(study["findings"]))["verdicts"]
        study["compared"] = [v for v in study["verdicts"] if v["published"] is not None]
        agreeing = [v["verdict"] == "agrees" for v in study["compared"] if v["measure"] == "pcs"]
        study["pcs"] = f"{sum(agreeing)} of {len(agreeing)}" if agreeing else ""
        study["causes"] = list(dict.fromkeys(v["cause"] for v in study["compared"] if v["cause"]))
    reports = {study["name"]: Path(study["report"]) for study in studies}
    files, figures = [folder / "verdicts.md"], []
    for name, caption in about["figures"].items():
        study_name, _, figure = name.partition("/")
        source = reports.get(study_name, folder) / "figures" / f"{Path(figure).name}.png"
        if not source.is_file():
            raise RselError(f"figures: no study has a figure '{name}'; write study/figure")
        files.append(folder / "figures" / f"{study_name}_{source.name}")
        with replacing(files[-1]) as scratch:
            shutil.copyfile(source, scratch)
        figures.append((files[-1].name, caption))
    page = (
        environment()
        .get_template("verdicts.md")
        .render(
            description=about["description"],
            tally=study_text.tally([verdict for study in studies for verdict in study["verdicts"]]),
            rule=RULE,
            studies=studies,
            figures=figures,
            text=lambda value: re.sub(r"([|<\[\]])", r"\\\1", " ".join(str(value).split())),
        )
    )
    write_text(files[0], page)
    layout.write_manifest(folder / layout.MANIFEST, files)
