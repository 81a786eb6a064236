"""The study file's JSON Schema, for editors."""

import ast
import inspect
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from rsel.base.registry import resolve
from rsel.base.settings import Settings
from rsel.models.catalog import MODELS
from rsel.procedures.catalog import PROCEDURES
from rsel.study.problem_reader import CommandProblem, PythonProblem
from rsel.study.recorded_problem import RecordedProblem
from rsel.study.schema import CollectionFile, StudyFile


class _WithDocstrings(GenerateJsonSchema):
    """pydantic can read the fields' docstrings itself, but then does so at every import."""

    def model_schema(self, schema: Any) -> dict[str, Any]:
        described, kind = super().model_schema(schema), schema["cls"]
        texts = {name: text for base in kind.__mro__[::-1] for name, text in _docstrings(base)}
        for name, field in kind.model_fields.items():
            if name in texts:
                described["properties"][field.alias or name]["description"] = texts[name]
        return described


@cache
def _docstrings(kind: type) -> list[tuple[str, str]]:
    if not issubclass(kind, Settings):
        return []
    (definition,) = ast.parse(inspect.getsource(kind)).body
    assert isinstance(definition, ast.ClassDef)
    return [
        (ast.unparse(field.target), inspect.cleandoc(ast.literal_eval(text.value)))
        for field, text in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    ]


def study_schema() -> dict[str, Any]:
    """The schema of a study or a collection, with every procedure's and model's keys."""
    definitions: dict[str, Any] = {}

    def define(kind: type[Settings], **constants: str) -> dict[str, Any]:
        schema = kind.model_json_schema(schema_generator=_WithDocstrings)
        definitions.update(schema.pop("$defs", {}))
        schema["properties"] |= {key: {"const": value} for key, value in constants.items()}
        if constants:  # A sweep, a case or the top of the file may give what the block lacks.
            schema["required"] = [key for key in constants if key == "model"]
        if "goal" in schema.get("required", ()):  # `objectives` may give it.
            schema["required"].remove("goal")
        definitions[kind.__name__] = schema
        return {"$ref": f"#/$defs/{kind.__name__}"}

    files = [define(StudyFile), define(CollectionFile)]
    problems = [define(resolve(name), model=model) for model, name in MODELS.items()]
    problems += [define(kind) for kind in (PythonProblem, CommandProblem, RecordedProblem)]
    procedures = {
        label: define(resolve(name), procedure=label) for label, name in PROCEDURES.items()
    }
    labelled = {"anyOf": [each | {"required": ["procedure"]} for each in procedures.values()]}
    keys = definitions["StudyFile"]["properties"]
    keys["problem"]["anyOf"] = problems
    keys["procedures"]["additionalProperties"] = labelled
    keys["procedures"]["properties"] = {
        label: {"anyOf": [each, {"type": "null"}, {"$ref": "#/$defs/Labelled"}]}
        for label, each in procedures.items()
    }
    return _standard(
        {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "description": "An rsel study",
            "anyOf": files,
            "$defs": definitions | {"Labelled": labelled},
        }
    )


def _standard(schema: Any) -> Any:
    """Drop the generated titles, and give limits their JSON Schema names."""
    names = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
    if isinstance(schema, dict):
        return {
            names.get(key, key): _standard(value) for key, value in schema.items() if key != "title"
        }
    return [_standard(item) for item in schema] if isinstance(schema, list) else schema
