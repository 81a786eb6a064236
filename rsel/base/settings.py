"""Validated settings, and validation errors in a user's words."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from rsel.base.errors import RselError, brief, suggest
from rsel.base.key_hints import hint_for, meant_by
from rsel.base.names import plain_key


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}")
    if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value.strip()):
        raise ValueError(f"write {value!r} with a decimal point and no thousands separator")
    return value


def _word(value: Any) -> Any:
    return plain_key(value) if isinstance(value, str) else value


def _seconds(value: Any) -> Any:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if not isinstance(value, str) or re.fullmatch(r"[\d.]+", text := value.strip().lower()):
        return value
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", text):
        text = "{}h{}m{}s".format(*clock.groups())
    names = "(d)(?:ays?)?|(h)(?:ours?|rs?)?|(m)(?:in(?:ute)?s?)?|(s)(?:ec(?:ond)?s?)?"
    part = rf"(\d+(?:\.\d+)?) ?(?:{names}) ?"
    if not re.fullmatch(f"(?:{part})+", text):
        raise ValueError(f"write {value!r} as seconds, or as 90s, 30min, 1h30m or 2d")
    units = {"d": 86400, "h": 3600, "m": 60, "s": 1}
    return sum(float(count) * units["".join(unit)] for count, *unit in re.findall(part, text))


Word = BeforeValidator(_word)
Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Whole = Annotated[int, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[Whole, Field(ge=1, le=10**15)]
Alpha = Annotated[Number, Field(ge=1e-12, le=0.5)]
Percent = Annotated[Number, Field(gt=0, le=100)]
Text = Annotated[str, BeforeValidator(lambda v: str(v) if type(v) in (int, float) else v)]
Texts = Annotated[
    list[Text],
    BeforeValidator(
        lambda v: [v] if isinstance(v, str) else v, json_schema_input_type=list[str] | str
    ),
]
Duration = Annotated[Positive, BeforeValidator(_seconds, json_schema_input_type=float | str)]
Goal = Annotated[Literal["min", "max"], Word]
Allowed = Annotated[
    list[Annotated[Literal["deterministic", "fixed_seed", "unrepeatable"], Word]],
    BeforeValidator(lambda v: [v] if isinstance(v, str) else v),
]


class Settings(BaseModel):
    """A block of a study file. Keys may come in any letter case; unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy_keys(cls, given: Any) -> Any:
        return tidy_keys(given) if isinstance(given, Mapping) else given

    @classmethod
    def parse(cls, given: Any, where: str = "") -> Self:
        """Validate `given`, or raise an error that names each bad key under `where`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise RselError(_explain(cls, error, where)) from None


def tidy_keys(given: Mapping[Any, Any]) -> dict[str, Any]:
    """Put keys into lower case, and refuse two that differ only in that."""
    tidy: dict[str, Any] = {}
    for key, value in given.items():
        if plain_key(key) in tidy:
            raise RselError(f"the key '{plain_key(key)}' is given twice; remove one")
        tidy[plain_key(key)] = value
    return tidy


def _explain(model: type[Settings], error: ValidationError, where: str) -> str:
    faults = error.errors()
    # A misspelt key is usually why another is missing.
    faults = [fault for fault in faults if fault["type"] == "extra_forbidden"] or faults
    complaints: dict[str, list[str]] = {}
    hints: dict[str, str] = {}
    for fault in faults:
        path, siblings = _locate(model, fault["loc"], fault["type"] == "extra_forbidden")
        if fault["type"] == "extra_forbidden":
            text = f"unknown key; {meant_by(path[-1]) or suggest(path[-1], siblings)}"
        elif fault["type"] == "missing":
            text = "is missing; add it"
        elif fault["type"] == "value_error":
            text = str(fault["ctx"]["error"])
        else:
            rule = fault["msg"].removeprefix("Input ").split(", unable to")[0]
            rule = re.sub(r"a valid dictionary.*", "a mapping of keys to values", rule)
            text = f"{rule[0].lower()}{rule[1:]} (got {brief(fault['input'])})"
        complaints.setdefault(key := ".".join(filter(None, [where, *path])), []).append(text)
        is_of_form = fault["type"] not in ("extra_forbidden", "value_error")
        if is_of_form and (hint := hint_for(key.split("."), fault["input"])):
            hints[key] = f"; {hint}"
    lines = [
        f"{key}: {_either(texts)}{hints.get(key, '')}".removeprefix(": ").replace("; add it;", ";")
        for key, texts in complaints.items()
    ]
    return "\n  ".join(lines[:5])


def _either(texts: list[str]) -> str:
    """Join the complaints of a union's branches, giving the value once."""
    rules = dict.fromkeys(text.split(" (got ")[0] for text in texts)
    return ", or ".join(rules) + "".join(texts[0].partition(" (got ")[1:])


def _locate(model: Any, location: tuple[Any, ...], is_extra: bool) -> tuple[list[str], list[str]]:
    """The keys in an error's location, without pydantic's names for union branches."""
    path, in_mapping = [], False
    for part in location[:-1] if is_extra else location:
        if isinstance(part, int):
            path.append(str(part + 1))
        elif in_mapping:
            path.append(part)
            in_mapping = False
        elif model and part in (fields := _fields(model)):
            path.append(part)
            annotation = fields[part].annotation
            model, in_mapping = _nested(annotation), get_origin(annotation) is dict
    if is_extra:
        path.append(location[-1])
    return path, list(_fields(model)) if model else []


def _fields(model: type[Settings]) -> dict[str, Any]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _nested(annotation: Any) -> type[Settings] | None:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return annotation
    return next(filter(None, map(_nested, get_args(annotation))), None)


class WithUnits(Settings):
    """Settings that may give the units of the outputs."""

    units: dict[Text, Text] | Text | None = None
    """For the report: the output's unit, or each output's by its name."""


class AboutOwnRuns(WithUnits):
    """What a user may say of their own simulator or runs, however those are given."""

    allow: Allowed = Field(default_factory=list)
    """What is meant, and no fault: `deterministic`, `fixed_seed` or `unrepeatable`."""
