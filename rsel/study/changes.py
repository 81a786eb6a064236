"""The changes that a case, a sweep or the command line makes to one variant's keys."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.questions.keys import QUESTION_KEYS
from rsel.request.key_effects import SHARED_KEYS
from rsel.spaces.range_syntax import looks_like_a_range
from rsel.study.misplaced_keys import refuse_misplaced_override
from rsel.study.procedures_key import LabelledProcedure
from rsel.study.schema import StudyFile

VARIANT_KEYS = (
    "seed",
    "macroreplications",
    "common_random_numbers",
    "problem",
    "correct",
    "switch_cost",
    "comparisons",
    *QUESTION_KEYS,
)
"""The top-level keys in which the variants of one study may differ, besides their settings."""
SETTINGS = "procedures"
"""The first step of the path to a setting of the variant's own procedure."""
KeyPath = tuple[str, ...]


class Change(NamedTuple):
    """A new value for one key of a variant."""

    key: str
    """As it is written, such as "mr.n0"."""
    path: KeyPath
    """The way to it through the variant's keys, such as ("procedures", "n0")."""
    value: Any
    block: str = ""
    """Where it is written, such as "sweep" or "cases.tight"; empty for an override."""

    @property
    def full_name(self) -> str:
        """What a message calls it."""
        return f"{self.block}.{self.key}" if self.block else self.key

    def overlaps(self, other: "Change") -> bool:
        """Return whether both set the same key, or one sets a key inside the other's."""
        shared_steps = min(len(self.path), len(other.path))
        return self.path[:shared_steps] == other.path[:shared_steps]

    def replaces(self, earlier: "Change") -> bool:
        """Return whether it leaves nothing of an earlier change."""
        return earlier.path[: len(self.path)] == self.path


def changes_by_label(
    given: Mapping[str, Any], procedures: list[LabelledProcedure], block: str
) -> dict[str, list[Change]]:
    """Return, for each procedure's label, those keys of a case or a sweep that bear on it.

    A key that bears on none is refused.
    """
    changes: dict[str, list[Change]] = {procedure.label: [] for procedure in procedures}
    for key, value in given.items():
        paths = {procedure.label: _path_to(key, procedure) for procedure in procedures}
        if not any(paths.values()):
            known = set(VARIANT_KEYS).union(*(procedure.keys for procedure in procedures))
            where = f"{block}.{key}" if block else key
            raise RselError(f"{where}: no procedure here has this key; {suggest(key, known)}")
        for label, path in paths.items():
            if path:
                changes[label].append(Change(key, path, value, block))
    return changes


def overridden_settings(
    overrides: Mapping[str, Any], study: StudyFile, procedures: list[LabelledProcedure]
) -> dict[str, list[Change]]:
    """Return, for each label, the overrides that are spelt as in a sweep: `n0` or `kn.n0`.

    Any other override that is no key of a study file is refused.
    """
    labels = {plain_key(procedure.label): procedure.label for procedure in procedures}
    settings = set().union(*(procedure.keys for procedure in procedures))
    if "procedure" not in map(plain_key, study.sweep):
        settings.remove("procedure")  # The label would go on naming the study's own.
    for_all: dict[str, Any] = {}
    for_one: dict[str, Any] = {}
    for key, value in overrides.items():
        if key in StudyFile.model_fields:
            continue
        if key in labels and value:
            for_one[labels[key]] = value
        elif key in settings:
            for_all[key] = value
        else:
            refuse_misplaced_override(key, study.procedures)
            known = {*StudyFile.model_fields, *settings, *labels} - {key}
            raise RselError(f"{key}: unknown key; {suggest(key, known)}")
    # In this order, `kn.n0` beats `n0`.
    dotted = {".".join(steps): value for steps, value in _leaves(for_all | for_one)}
    return changes_by_label(dotted, procedures, "")


def overriding_changes(
    overrides: Mapping[str, Any],
    shared: Mapping[str, Any],
    label: str,
    earlier: list[Change],
    settings: list[Change],
) -> list[Change]:
    """Return the changes that let the command line win in the variants of one label.

    The `overrides` are already merged into the study, and `shared` has its `SHARED_KEYS` as
    they then stand. But a procedure's own key would still beat a shared one, and the `earlier`
    changes of a case or a sweep would beat both. `settings` are the label's
    `overridden_settings`, which have no place in the study to be merged into.
    """
    specific = []
    for steps, value in _leaves(overrides):
        key = ".".join(steps)
        if steps[0] in VARIANT_KEYS:
            specific.append(Change(key, _path_to_variant_key(steps), value))
        elif steps[:2] == ("procedures", label) and steps[2:]:
            specific.append(Change(key, (SETTINGS, *map(plain_key, steps[2:])), value))
    changes = []
    for key in SHARED_KEYS:
        if overrides.get(key) is not None:
            change = Change(key, (SETTINGS, key), shared[key])
            if not any(map(change.overlaps, specific)):  # `procedures.kn.delta` beats `delta`.
                changes.append(change)
    changes += settings
    rivals = [*earlier, *settings]
    changes += [change for change in specific if any(map(change.overlaps, rivals))]
    return changes


def with_change(data: Any, path: KeyPath, value: Any) -> Any:
    """Return a copy of nested mappings in which `path` leads to `value`."""
    if not path:
        return value
    if not isinstance(data, dict):
        data = {}
    return data | {path[0]: with_change(data.get(path[0]), path[1:], value)}


def with_range_restored(data: dict[str, Any], path: KeyPath, designs: Any) -> dict[str, Any]:
    """Return a variant's keys with the range of which `path` leads to one end.

    If a case has put a list in its place, a change to that end would leave half a range. So the
    range comes back from the study's own `designs`, and the later change wins as a whole.
    """
    column_path = path[:-1]
    if column_path[:-1] != ("problem", "designs"):
        return data
    original = _value_at(designs, column_path[-1:])
    if looks_like_a_range(original) and not isinstance(_value_at(data, column_path), dict):
        return with_change(data, column_path, original)
    return data


def _value_at(data: Any, path: KeyPath) -> Any:
    """Return what `path` leads to in nested mappings, or None."""
    for step in path:
        if not isinstance(data, dict):
            return None
        data = data.get(step)
    return data


def _path_to(key: str, procedure: LabelledProcedure) -> KeyPath | None:
    """Return the path to what a key sets in that procedure's variants; None if it sets nothing."""
    without_label = key.removeprefix("procedures.").removeprefix(f"{procedure.label}.")
    steps = tuple(without_label.split("."))
    if without_label == key and plain_key(steps[0]) in VARIANT_KEYS:
        return _path_to_variant_key(steps)
    if plain_key(steps[0]) in procedure.keys:
        return (SETTINGS, *map(plain_key, steps))
    return None


def _path_to_variant_key(steps: KeyPath) -> KeyPath:
    """Return the steps with rsel's own keys in lower case. Outputs and columns keep theirs."""
    own_steps = 1 if plain_key(steps[0]) in QUESTION_KEYS else 2
    return (*map(plain_key, steps[:own_steps]), *steps[own_steps:])


def _leaves(data: Mapping[str, Any], outer: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    """Yield each value in nested mappings that is no mapping itself, with the path to it."""
    for key, value in data.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, (*outer, str(key)))
        else:
            yield (*outer, str(key)), value
