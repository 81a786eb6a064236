"""The procedures, by their names in a study file and in `rsel.select`."""

from typing import Any

from rsel.base.errors import RselError, suggest
from rsel.base.names import plain_key
from rsel.base.registry import resolve
from rsel.procedures.base import Procedure
from rsel.questions.keys import QuestionKeys, is_share

PROCEDURES = {
    "adaptive": "rsel.procedures.adaptive:Adaptive",
    "envelope": "rsel.procedures.envelope:Envelope",
    "race": "rsel.procedures.race:Race",
    "rinott": "rsel.procedures.rinott:Rinott",
    "hayter": "rsel.procedures.hayter:Hayter",
    "gsp": "rsel.procedures.gsp:GSP",
    "subset": "rsel.procedures.nsgs:Subset",
    "nsgs": "rsel.procedures.nsgs:NSGS",
    "kn": "rsel.procedures.kn:KN",
    "kn_plus": "rsel.procedures.kn_plus:KNPlus",
    "kn_plus_plus": "rsel.procedures.kn_plus:KNPlusPlus",
    "kt": "rsel.procedures.kt:KT",
    "mss": "rsel.procedures.mss:MSS",
    "two_stage": "rsel.procedures.combined:TwoStage",
    "three_stage": "rsel.procedures.combined:ThreeStage",
    "four_stage": "rsel.procedures.combined:FourStage",
    "ocba": "rsel.procedures.ocba:OCBA",
    "halving": "rsel.procedures.halving:Halving",
    "guided": "rsel.procedures.guided:Guided",
    "fbkt": "rsel.procedures.fbkt:FBKT",
    "efg": "rsel.procedures.efg:EFG",
    "kg": "rsel.procedures.kg:KG",
    "bi_pass": "rsel.procedures.bi_pass:BiPASS",
    "equal": "rsel.procedures.equal:Equal",
}
DEFAULT = "adaptive"
_FEW, _AMPLE = 20, 30


def default_for_a_budget(settings: dict[str, Any], designs: int, *, is_plain: bool) -> str:
    """docs/budgets.md has the measurements."""
    if not is_plain:
        return "ocba"
    budget = settings["budget"]
    is_ample = isinstance(budget, int | float) and budget >= _AMPLE * designs
    return "ocba" if is_ample and designs <= _FEW and not settings.get("delta") else "guided"


def procedure_for(
    name: str, settings: dict[str, Any], keys: QuestionKeys, where: str = ""
) -> Procedure:
    kind = procedure_named(name)
    for key in (key for key in keys.asked if key not in kind.questions):
        raise RselError(f"{where or 'procedure'}: {name} cannot take {key}; use adaptive")
    if is_share(keys.delta):  # The question holds it.
        settings = {key: value for key, value in settings.items() if key != "delta"}
    return kind.parse(settings, where)


def procedure_named(name: object, where: str = "procedure") -> type[Procedure]:
    if plain_key(name) not in PROCEDURES:
        raise RselError(f"{where}: unknown procedure '{name}'; {suggest(name, PROCEDURES)}")
    return resolve(PROCEDURES[plain_key(name)])
