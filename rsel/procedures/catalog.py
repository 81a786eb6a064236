"""The procedures, by their names in a study file and in `rsel.select`."""

from typing import Any

from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.base.registry import resolve
from rsel.procedures.base import Procedure
from rsel.questions.keys import QuestionKeys, is_share
from rsel.spaces.space import Space

PROCEDURES = {
    "adaptive": "rsel.procedures.adaptive.procedure:Adaptive",
    "search": "rsel.procedures.search.procedure:Search",
    "envelope": "rsel.procedures.envelope.procedure:Envelope",
    "race": "rsel.procedures.envelope.race:Race",
    "rinott": "rsel.procedures.published.rinott:Rinott",
    "hayter": "rsel.procedures.published.hayter:Hayter",
    "gsp": "rsel.procedures.published.gsp:GSP",
    "subset": "rsel.procedures.published.nsgs:Subset",
    "nsgs": "rsel.procedures.published.nsgs:NSGS",
    "kn": "rsel.procedures.published.kn:KN",
    "kn_plus": "rsel.procedures.published.kn_plus:KNPlus",
    "kn_plus_plus": "rsel.procedures.published.kn_plus:KNPlusPlus",
    "kt": "rsel.procedures.published.kt:KT",
    "mss": "rsel.procedures.published.mss:MSS",
    "two_stage": "rsel.procedures.published.combined:TwoStage",
    "three_stage": "rsel.procedures.published.combined:ThreeStage",
    "four_stage": "rsel.procedures.published.combined:FourStage",
    "ocba": "rsel.procedures.published.ocba:OCBA",
    "halving": "rsel.procedures.published.halving:Halving",
    "guided": "rsel.procedures.guided.procedure:Guided",
    "fbkt": "rsel.procedures.published.fbkt:FBKT",
    "efg": "rsel.procedures.published.efg:EFG",
    "kg": "rsel.procedures.published.kg:KG",
    "bi_pass": "rsel.procedures.published.bi_pass:BiPASS",
    "equal": "rsel.procedures.published.equal:Equal",
}
DEFAULT = "adaptive"
# `search` pays where there are more designs than this, and fewer runs than this for each.
_FEW_DESIGNS, _FEW_RUNS = 32, 20
# It needs runs to spare, once every design has had one; and so many for each that is chosen.
_SPARE, _RUNS_FOR_A_CHOICE = 1.2, 40


def default_for(
    settings: dict[str, Any], keys: QuestionKeys, designs: int, space: Space | None = None
) -> str:
    """The procedure for someone who names none. docs/budgets.md has the measurements."""
    budget, is_unlisted = settings.get("budget"), bool(space and not space.is_small)
    if space and is_unlisted and budget is None and "sample_size" not in settings:
        raise RselError(
            f"budget: is missing, and {space.count} are too many to try; add the most runs to "
            "make, as in budget: 1000, or give the ranges a coarser step"
        )
    if budget is None:
        return DEFAULT
    runs = budget if isinstance(budget, int | float) else 0
    is_thin = designs > _FEW_DESIGNS and _RUNS_FOR_A_CHOICE * (keys.top or 1) <= runs
    is_thin = is_thin and runs < _FEW_RUNS * designs and not designs <= runs < _SPARE * designs
    names = ["search"] * (is_unlisted or (is_thin and not keys.objectives))
    # Keys that only an earlier release's default takes keep that procedure.
    names += [DEFAULT, "guided", "ocba"]
    own = settings.keys() - {"delta", "alpha"}
    return next((n for n in names if own <= procedure_named(n).model_fields.keys()), names[0])


def procedure_for(
    name: str, settings: dict[str, Any], keys: QuestionKeys, where: str = ""
) -> Procedure:
    """The named procedure with its settings; refused if it cannot answer the question."""
    kind = procedure_named(name)
    for key in (key for key in keys.asked if key not in kind.questions):
        raise RselError(f"{where or 'procedure'}: {name} cannot take {key}; use adaptive")
    if is_share(keys.delta):  # The question holds it.
        settings = {key: value for key, value in settings.items() if key != "delta"}
    return kind.parse(settings, where)


def procedure_named(name: object, where: str = "procedure") -> type[Procedure]:
    """The class of a procedure. A wrong name is refused with the nearest right one."""
    if plain_key(name) not in PROCEDURES:
        raise RselError(f"{where}: unknown procedure '{name}'; {suggest(name, PROCEDURES)}")
    return resolve(PROCEDURES[plain_key(name)])
