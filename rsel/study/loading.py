"""From files to checked studies."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError
from rsel.questions.likely_slips import doubts
from rsel.study.misplaced_keys import refuse_misplaced_keys
from rsel.study.published_figures import PublishedFigure, claims
from rsel.study.schema import CollectionFile, StudyFile
from rsel.study.sweeps import unfold
from rsel.study.variants import Variant
from rsel.study.yaml_reader import mergers, overlaid, read_document


@dataclass
class Study:
    """A study file that has been read and checked, with its variants."""

    name: str
    path: Path
    file: StudyFile
    variants: list[Variant]
    claims: list[PublishedFigure]


@dataclass
class Programme:
    """What one `rsel run` covers: a study, or the studies of a collection."""

    studies: list[Study]
    files: list[Path]
    collection: CollectionFile | None = None
    merged: list[str] = field(default_factory=list)
    """What later files and --config did to the first file."""

    @property
    def variants(self) -> list[Variant]:
        return [variant for study in self.studies for variant in study.variants]

    @property
    def names(self) -> list[str]:
        """Those of its folders in results/."""
        own = [self.collection.name or ""] if self.collection else []
        return [*own, *(study.name for study in self.studies)]

    def joined(self, other: "Programme") -> "Programme":
        """Take on the studies of `other`, and give that back."""
        for study in (study for study in other.studies if study.name in self.names):
            raise RselError(f"{study.path}: name: '{study.name}' is used twice; change one")
        self.studies += other.studies
        self.files += other.files
        return other


def load_keys(document: dict[str, Any], title: str) -> Programme:
    """A study that has no file. Messages call it `title`, and its paths start here."""
    return Programme([_study(document, Path(title))], [])


def load(paths: Sequence[Path], overrides: dict[str, Any] | None = None) -> Programme:
    """Read `paths`, later ones and then `overrides` overlaying earlier ones."""
    document, path, merged = read_document(paths[0]), paths[0], []
    for other in paths[1:]:
        changes = read_document(other)
        kept = "".join(f"; {merger}" for merger in mergers(document, changes))
        merged.append(f"Merged {other} into {path}: it sets {', '.join(changes)}{kept}.")
        document = overlaid(document, changes)
    merged += [f"Merged --config into {path}: {each}." for each in mergers(document, overrides)]
    if "studies" not in document:
        study = _study(overlaid(document, overrides or {}), path)
        return Programme([study], list(paths), merged=merged)
    with in_file(path):
        collection = CollectionFile.parse({"name": default_name(path)} | document)
    members = [path.parent / name for name in collection.studies]
    studies = [_study(overlaid(read_document(file), overrides or {}), file) for file in members]
    names = [collection.name, *(study.name for study in studies)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise RselError(f"{path}: studies: the name '{repeated[0]}' is used twice; change one")
    return Programme(studies, [*paths, *members], collection, merged)


def notices(programme: Programme) -> list[str]:
    """What a user should hear before any run is paid for."""
    voided = [variant for variant in programme.variants if variant.voided]
    found = [f"{each.label}: {each.voided}." for each in voided]
    for variant in programme.variants:
        found += doubts(variant.question, variant.settings.baseline, variant.problem.describe)
    return list(dict.fromkeys(f"Warning: {text}" for text in found))


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any error inside."""
    try:
        yield
    except RselError as error:
        raise RselError(f"{path}: {error}") from None


def _study(document: dict[str, Any], path: Path) -> Study:
    with in_file(path):
        refuse_misplaced_keys(document)
        file = StudyFile.parse(document)
        variants = unfold(file, path)
        name = file.name or default_name(path)
        return Study(name, path, file, variants, claims(file.published, variants))


def default_name(path: Path) -> str:
    """The study's name if it gives none: the file's, made fit for a folder."""
    return re.sub(r"[^\w .+-]", "-", path.stem)[:80].strip("_ .+-") or "study"
