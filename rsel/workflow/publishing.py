"""What a run leaves in results/<name>/, and the keys under which that is made."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rsel
from rsel.base.files import replacing
from rsel.base.hashing import digest, source_digest
from rsel.jobs import layout
from rsel.jobs.plan import Node, Plan
from rsel.questions.keys import QUESTION_KEYS
from rsel.store.identity.source_files import digests
from rsel.study.loading import Programme, Study

_TEMPLATES = Path(rsel.__file__).parent / "report" / "templates"


@dataclass
class Product:
    """A study's tables and report, or a collection's page of verdicts."""

    name: str
    about: dict[str, Any]
    key: str
    """The key of the page, and of the stamp that says it is published."""
    aggregate_key: str | None = None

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
        source_digest("rsel.report.verdicts"),
        digests([_TEMPLATES], _TEMPLATES),
        rsel.__version__,
    ]
    products = []
    for study in programme.studies:
        about = {"name": study.name} | study.file.model_dump(include={"description", "assumptions"})
        key = _aggregate_key(study, plan.chains[study.name])
        products.append(Product(study.name, about, digest(key, about, pages), key))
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
                with replacing(files[-1]) as scratch:
                    shutil.copyfile(manifest.parent / name, scratch)
    # Only what rsel put there is removed, never a file of the user's.
    ledger = folder / ".files"
    with suppress(OSError, ValueError, KeyError):
        for old in {folder / name for name in layout.listed_files(ledger)} - set(files):
            old.unlink(missing_ok=True)
    layout.write_manifest(ledger, files)
    used = [*stages, *(manifest.parent for manifest in product.manifests)]
    layout.write_manifest(product.stamp, files, stages=sorted({str(path) for path in used}))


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
