"""Snakemake, started on rsel's workflow from any folder."""

import io
import os
import sys
from contextlib import redirect_stderr
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from rsel.base.errors import RselError
from rsel.base.files import HOME, RESULTS, STORED_RUNS


def launch(study: Path | None, options: list[str], *, quiet: bool) -> bool:
    """Run a study, starting Snakemake only if there is work to do. Gives whether it succeeded."""
    planning = None
    if not (
        study or any(word.startswith(("--configfile", "-d", "--directory")) for word in options)
    ):
        study = next(
            (path for path in map(Path, ("study.yaml", "study.yml")) if path.exists()), None
        )
    is_plain = quiet and not (options or os.environ.get("SNAKEMAKE_PROFILE"))
    if is_plain and study and any(RESULTS.glob("*/.stamp-*")):
        planning = _planning(study)
        if planning.answer_if_done():  # Snakemake would take seconds to find nothing to do.
            return True
    return in_snakemake(options, {"study": study, "planning": planning}, quiet=quiet)


def _planning(study: Path) -> Any:
    from rsel.simulators.running.workers import Workers

    worker = Workers(1, cores=1)
    if (
        STORED_RUNS.is_dir() or (study.parent / STORED_RUNS).is_dir()
    ):  # It starts for the checks while the rest is imported.
        worker.submit(import_module, "rsel.simulators.calling.function")
    from rsel.study.loading import load
    from rsel.workflow.planning import Planning, usable_cores

    planning = Planning(partial(load, [study]), usable_cores(), quiet=True)
    planning.lone_worker = worker
    return planning


def in_snakemake(options: list[str], requested: dict[str, Any], *, quiet: bool) -> bool:
    """`requested` says which study to run, in the keys of `Driver.requested`."""
    from snakemake.cli import args_to_api, parse_args

    from rsel.base import interrupt
    from rsel.workflow.driver import Driver

    chatter = io.StringIO()
    try:
        with redirect_stderr(chatter if quiet else sys.stderr):
            parser, arguments = parse_args(
                ["--snakefile", str(HOME / "Snakefile"), *with_profiles(options)]
            )
    except SystemExit:
        print(*chatter.getvalue().splitlines()[-1:], file=sys.stderr)  # Without pages of usage.
        raise
    entries, arguments.config = arguments.config, None  # Snakemake knows no dotted keys.
    if faulty := [entry for entry in entries or () if "=" not in entry]:
        raise RselError(f"--config {faulty[0]}: write key=value, such as problem.goal=min")
    study = requested.get("study")
    Driver.requested = requested | {
        "config": entries,
        "study": study.resolve() if study and arguments.directory else study,
        "quiet": quiet and not (arguments.verbose or arguments.dryrun or arguments.report),
    }
    succeeded = args_to_api(arguments, parser)
    if interrupt.requested.is_set():
        raise SystemExit(130)
    if succeeded and Driver.current:
        Driver.current.finish()
    return bool(succeeded)


def with_profiles(options: list[str]) -> list[str]:
    """Put rsel's defaults below the user's profiles, and let `slurm` mean rsel's own if need be.

    Left to itself, Snakemake would put them on top, or take any folder named `default` for them.
    """
    from snakemake.cli import get_profile_dir

    words: list[str] = []
    for option in options:
        words += option.split("=", 1) if option.startswith("--profile=") else [option]
    profiles = []
    while "--profile" in words[:-1]:
        profiles.append(words.pop((place := words.index("--profile")) + 1))
        del words[place]
    first = ["--workflow-profile", "none", "--profile", str(HOME / "profiles" / "default")]
    for name in profiles or [os.environ.get("SNAKEMAKE_PROFILE") or "none"]:
        own = HOME / "profiles" / Path(name).name
        is_users = not own.is_dir() or get_profile_dir(name)
        first += ["--profile", name if is_users else str(own)] if name != "none" else []
    return [*first, *words]
