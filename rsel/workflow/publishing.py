"""What the workflow leaves in results/<name>/, and the keys under which that is made."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rsel
from rsel.base.errors import RselError
from rsel.base.files import read_json, replacing
from rsel.base.hashing import digest, source_digest
from rsel.jobs import layout
from rsel.jobs.plan import Node, Plan
from rsel.questions.keys import QUESTION_KEYS
from rsel.store.identity.source_files import digests
from rsel.study.loading import Programme, Study

INTERRUPTED, _LEDGER = "interrupted.html", ".files"
_TEMPLATES = Path(rsel.__file__).parent / "report" / "templates"


@dataclass
class Product:
    """A study's tables and report, or a collection's page of verdicts."""

    name: str
    about: dict[str, Any]
    key: str
    """The key of the page, and of the stamp that says it is published."""
    aggregate_key: str | None = None
    study: str | None = None
    """The study's file, as a path from here."""

    @property
    def request(self) -> Path:
        """A file that is written anew whenever the published results are not the ones asked for."""
        return layout.CACHE / "requests" / self.name

    @property
    def stamp(self) -> Path:
        return layout.stamp_path(self.name, self.key)

    @property
    def manifests(self) -> list[Path]:
        if self.aggregate_key is None:
            return [layout.folder("verdicts", self.key) / layout.MANIFEST]
        folders = layout.folder("aggregate", self.aggregate_key), layout.folder("report", self.key)
        return [folder / layout.MANIFEST for folder in folders]

    @property
    def findings(self) -> Path:
        return self.manifests[0].with_name(layout.FINDINGS)


def products_of(programme: Programme, plan: Plan) -> list[Product]:
    """One for each study, then one for their collection."""
    pages = [
        source_digest("rsel.report.verdict_page"),
        digests([_TEMPLATES], _TEMPLATES),
        rsel.__version__,
    ]
    products = []
    for study in programme.studies:
        about = {"name": study.name} | study.file.model_dump(include={"description", "assumptions"})
        key = _aggregate_key(study, plan.chains[study.name])
        source = Path(os.path.relpath(study.path)).as_posix()
        products.append(Product(study.name, about, digest(key, about, pages), key, source))
    if collection := programme.collection:
        about = collection.model_dump(include={"description", "figures"})
        products.append(
            Product(collection.name or "", about, digest(about, [p.key for p in products]))
        )
    return products


def publish(product: Product, stages: list[Path]) -> None:
    """Put the product's files in the place of the last ones; the stamp lists them and `stages`."""
    folder, files = product.stamp.parent, []
    for stamp in folder.glob(".stamp-*"):
        stamp.unlink()
    for manifest in product.manifests:
        for name in layout.listed_files(manifest):
            if name != layout.FINDINGS:
                files.append(folder / name)
                _copy(manifest.parent / name, files[-1])
    # Only what rsel put there is removed, never a file of the user's.
    ledger = folder / _LEDGER
    with suppress(OSError, ValueError, KeyError):
        for old in {folder / name for name in layout.listed_files(ledger)} - set(files):
            old.unlink(missing_ok=True)
    (folder / INTERRUPTED).unlink(missing_ok=True)
    layout.write_manifest(ledger, files, study=product.study)
    used = [*stages, *(manifest.parent for manifest in product.manifests)]
    layout.write_manifest(product.stamp, files, stages=sorted({str(path) for path in used}))


def publish_again(product: Product, name: str) -> None:
    """Snakemake removes a file before it runs the rule for it."""
    made = {own: each.parent for each in product.manifests for own in layout.listed_files(each)}
    if name not in made:
        others = ", ".join(own for own in made if "/" not in own and own != layout.FINDINGS)
        raise RselError(f"the study {product.name} makes no {name}; ask for one of {others}")
    _copy(made[name] / name, product.stamp.parent / name)


def replacement_notice(product: Product) -> str | None:
    """If its folder holds the results of another study, which is still there."""
    folder, other = product.stamp.parent, None
    with suppress(OSError, ValueError):
        other = read_json(folder / _LEDGER).get("study")
    if not other or other == product.study or not Path(other).exists():
        return None
    return (
        f"Warning: {folder} holds the results of {other}, and those of {product.study} will "
        "replace them. To keep both, give each study its own `name`; no run is repeated."
    )


def _copy(source: Path, target: Path) -> None:
    with replacing(target) as scratch:
        shutil.copyfile(source, scratch)


def _aggregate_key(study: Study, chains: list[list[Node]]) -> str:
    """The order of a file's keys is cosmetic, unless it says whose decision comes first."""
    judged = {"macroreplications", "correct", "switch_cost", "comparisons", "delta", *QUESTION_KEYS}
    variants = [
        digest(
            variant.label,
            variant.swept,
            chain[-1].spec.key,
            variant.procedure_name,
            variant.procedure.model_dump(mode="json"),
            variant.problem.settings,
            variant.problem.reading,
            variant.problem.names,
            variant.problem.others,
            (variant.problem.simulator or {}).get("repeats"),
            variant.settings.model_dump(include=judged),
            "comparisons" in variant.settings.model_fields_set,
            source_digest(type(variant.procedure).__module__),
        )
        for variant, chain in zip(study.variants, chains, strict=True)
    ]
    deciding = [
        key
        for key, v in zip(variants, study.variants, strict=True)
        if v.settings.macroreplications == 1
    ]
    published = [entry.model_dump() for entry in study.file.published]
    return digest(
        sorted(variants), deciding[:1], published, source_digest("rsel.measures.aggregate")
    )
