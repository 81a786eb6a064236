"""The `problem` of a study: checked, read from its files and given a key."""

import ast
import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from rsel.base.errors import RselError, suggest
from rsel.base.hashing import digest, source_digest
from rsel.base.names import plain_key
from rsel.base.settings import AboutOwnRuns, Count, Goal, Positive, Text, Texts, Whole, tidy_keys
from rsel.questions.building import simulated
from rsel.questions.design_lookup import exact_columns
from rsel.simulators.calling.program import PLACEHOLDER
from rsel.spaces.range_syntax import names_asked_for
from rsel.store.identity import released
from rsel.store.identity.source_files import digests, local_modules, program_files
from rsel.study.command_check import check_command
from rsel.study.designs_key import read_designs_key
from rsel.study.model_problem import model_problem
from rsel.study.problem import Problem, Wanted
from rsel.study.recorded_problem import RecordedProblem, recorded_problem
from rsel.tables.options import TableOptions


class Simulated(TableOptions, AboutOwnRuns):
    """A problem with the user's own simulator."""

    designs: str | dict[str, Any] | list[dict[str, Any]]
    """A table's path; each column's values, or `{min: 1, max: 9}`; or rows, listed or named."""
    derived: dict[Text, Text] = Field(default_factory=dict)
    """Further columns, each as arithmetic on those before it: `wages: 400 * tills`."""
    where: Texts = Field(default_factory=list)
    """Conditions on the columns that a design must meet: `tills * price <= 90`."""
    goal: Goal
    """Whether the smallest or the largest mean is best."""
    output: Text | None = None
    """The output to select on, if a run gives several; or a column of the designs."""
    depends_on: Texts = Field(default_factory=list)
    """Further files or folders whose change starts new runs."""
    timeout: Annotated[Positive, Field(le=1e8)] | None = None
    """Seconds after which a run counts as failed."""
    retries: Annotated[Whole, Field(ge=0, le=100)] = 0
    """How often to try a failed run again, with the same seed."""
    verify: bool = True
    """Make a few runs again, to check the simulator and its stored runs."""
    run_seconds: Positive = 1.0
    """Roughly how long a run takes. It only sizes cluster jobs."""


class PythonProblem(Simulated):
    """A Python function."""

    python: str
    """`file.py:function`. It takes `(design, rng)`, or the designs' columns and a seed by name."""
    seed_argument: str | None = None
    """The function's argument for a run's seed, if not seed, random_seed, random_state or rng."""
    ignore: Texts = Field(default_factory=list)
    """Columns of the designs that the function need not take."""
    batch: Annotated[Count, Field(le=10**6)] | None = None
    """Call `function(design, rng, batch)` for this many runs at once."""


class CommandProblem(Simulated):
    """Any program."""

    command: Annotated[list[Text], Field(min_length=1)]
    """The program and its arguments, with `{column}` and `{seed}` filled in; no shell."""
    template: str | None = None
    """An input file in which `{column}` and `{seed}` are filled in for each run."""
    result: str | None = None
    """The file that the program writes its result to, in place of printing it."""


@dataclass
class ProblemReader:
    """Reads the problems of one study file, each once."""

    study: Path
    _known: dict[str, Problem] = field(default_factory=dict)

    def read(self, given: dict[str, Any], wanted: Wanted = Wanted()) -> Problem:  # noqa: B008
        if (key := repr((given, wanted))) not in self._known:
            self._known[key] = self._read(tidy_keys(given), wanted)
        return self._known[key]

    def _read(self, given: dict[str, Any], wanted: Wanted) -> Problem:
        readers = {
            "model": model_problem,
            "python": self._python,
            "command": self._command,
            "observations": self._recorded,
        }
        if len(kinds := [kind for kind in readers if kind in given]) != 1:
            for key in given if not kinds else ():
                if (hint := suggest(key, readers)).startswith("did"):
                    raise RselError(f"problem.{key}: unknown key; {hint}")
            raise RselError(f"problem: needs exactly one of the keys {', '.join(readers)}")
        return readers[kinds[0]](given, wanted)

    def _python(self, given: dict[str, Any], wanted: Wanted) -> Problem:
        settings = PythonProblem.parse(given, "problem")
        file, _, name = settings.python.strip().rpartition(":")
        if (self.study.parent / (module := f"{file.replace('.', '/')}.py")).is_file():
            file = module
        if not file.endswith(".py") or not name.isidentifier():
            raise RselError(f"problem.python: write 'file.py:function' (got {settings.python!r})")
        path = self._existing(file, "python")
        _check_defines(path.read_bytes(), path, name)
        return self._simulated(
            settings,
            wanted,
            f"{path.name}:{name}",
            local_modules(path, self.study.parent),
            {"path": str(path), "name": name, "batch": settings.batch}
            | settings.model_dump(include={"seed_argument", "ignore"}, exclude_defaults=True),
            partial(released.file_store, path, name, settings.batch),
        )

    def _command(self, given: dict[str, Any], wanted: Wanted) -> Problem:
        if isinstance(given["command"], str):
            raise RselError('problem.command: write a list, as in [./sim, --seed, "{seed}"]')
        if isinstance(given["command"], list) and any(
            isinstance(a, dict) for a in given["command"]
        ):
            raise RselError('problem.command: put placeholders in quotes, as in "{seed}"')
        settings = CommandProblem.parse(given, "problem")
        program, folder = settings.command[0], self.study.parent
        if ("/" in program or os.sep in program) and not PLACEHOLDER.search(program):
            self._existing(program, "command")
        elif not PLACEHOLDER.search(program) and not shutil.which(program):
            raise RselError(
                f"problem.command: '{program}' is not on the PATH; for a file, write ./{program}"
            )
        files = program_files(settings.command, folder, PLACEHOLDER)
        names = [Path(word).name for word in settings.command]
        own = [name for name in names[::-1] if name in {file.name for file in files}]
        call = {"arguments": settings.command} | settings.model_dump(
            include={"result"}, exclude_none=True
        )
        if template := self._existing(settings.template, "template") if settings.template else None:
            files.add(template)
            call["template"] = os.path.relpath(template, folder)
        problem = self._simulated(
            settings,
            wanted,
            (own or names)[0],
            files,
            call,
            partial(released.command_store, settings.command, folder),
        )
        check_command(settings.command, template, settings.result, problem)
        return problem

    def _simulated(
        self,
        settings: Simulated,
        wanted: Wanted,
        label: str,
        code: set[Path],
        call: dict[str, Any],
        released_store: Callable[[list[Path]], str],
    ) -> Problem:
        given = settings.designs
        designs = read_designs_key(
            self._existing(given, "designs") if isinstance(given, str) else given,
            settings.model_dump(include={"derived", "where"}, exclude_defaults=True),
            settings,
            cache(partial(_names_in, code, call)),
        )
        rows, space = designs.rows, designs.space
        inputs = [self._existing(name, "depends_on") for name in settings.depends_on]
        folder = self.study.parent.resolve()
        files = digests({file.resolve() for file in code}, folder)
        parts = files | digests((path.resolve() for path in inputs), folder)
        parts["how it is called"] = digest(call | {"path": label})
        fingerprint = digest(parts)
        simulator = call | settings.model_dump(include={"timeout", "retries", "verify", "allow"})
        simulator |= {
            "label": label,
            "parts": parts,
            "fingerprint": fingerprint,
            "released": released_store(inputs),
            "code": {os.path.relpath(folder / name): content for name, content in files.items()},
            "depends_on": list(map(str, inputs)),
            "study": os.path.relpath(self.study),
        }
        source = source_digest("rsel.study.simulator")
        names = wanted.names(settings.output)
        is_unlisted = bool(space and not space.is_small)
        takes_columns = wanted.takes_columns and not (is_unlisted and wanted.is_plain)
        columns = exact_columns(names, rows) if takes_columns else {}
        problem = Problem(
            key=digest(
                fingerprint,
                rows,
                names,
                [*columns, wanted.is_plain] if columns else [],
                settings.goal,
                source,
                "deterministic" in settings.allow,
                [list(designs.space_keys.get("columns", ())), designs.space_keys],
            ),
            goal=settings.goal,
            size=space.designs if space else len(rows),
            seconds=settings.run_seconds / (call.get("batch") or 1),
            settings=settings.model_dump(exclude_defaults=True, exclude={"designs", "run_seconds"}),
            rows=rows,
            names=designs.names,
            simulator=simulator,
            reading=designs.reading,
            space_keys=designs.space_keys,
            outputs=list(simulated(names, columns)),
            columns=columns,
        )
        problem.space = space  # Counting its designs again could take a second.
        return problem

    def _recorded(self, given: dict[str, Any], wanted: Wanted) -> Problem:
        settings = RecordedProblem.parse(given, "problem")
        return recorded_problem(
            self._existing(settings.observations, "observations"), settings, wanted
        )

    def _existing(self, name: str, key: str) -> Path:
        path = self.study.parent / Path(name.strip().replace("\\", "/")).expanduser()
        if key == "observations":
            from rsel.tables.files.file_finder import (
                is_pattern,  # With it comes pyarrow, which is slow.
            )

            if is_pattern(path):
                return path
        if not path.exists():
            raise RselError(f"problem.{key}: {path} does not exist; paths start at the study file")
        return Path(os.path.relpath(path.resolve()))


def _names_in(code: set[Path], call: dict[str, Any]) -> set[str]:
    """Those that a function takes by name, or that a command or its template fills in."""
    if "arguments" not in call:
        files = (file for file in code if file.suffix == ".py")
        return {name for file in files for name in names_asked_for(file.read_bytes())}
    template = [file for file in code if file.name == Path(call.get("template", "")).name]
    texts = [*call["arguments"], *(file.read_text(errors="replace") for file in template)]
    return {
        plain_key(found[1]) for text in texts for found in PLACEHOLDER.finditer(text) if found[1]
    }


def _check_defines(source: bytes, path: Path, name: str) -> None:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError) as error:
        raise RselError(f"problem.python: {path} is not valid Python: {error}") from None
    functions = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    others = {getattr(n, field, None) for n in nodes for field in ("id", "name", "asname")}
    if name not in others and "*" not in others:
        raise RselError(f"problem.python: {path} defines no '{name}'; {suggest(name, functions)}")
