"""Snakemake, started on rsel's workflow from any folder."""

import gc
import io
import sys
from contextlib import redirect_stderr
from pathlib import Path

import rsel
from rsel.base.errors import RselError

_PACKAGE = Path(rsel.__file__).parent
# A wheel carries the workflow inside the package; a checkout has it beside.
HOME = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent
# At Python's default, collections take a fifth of the time that the large imports do.
GC_THRESHOLD = 100_000


def launch(study: Path | None, options: list[str], *, quiet: bool) -> bool:
    gc.set_threshold(GC_THRESHOLD)
    from snakemake.cli import args_to_api, parse_args

    from rsel.base import interrupt
    from rsel.workflow.driver import Driver

    chatter = io.StringIO()
    try:
        with redirect_stderr(chatter if quiet else sys.stderr):
            parser, arguments = parse_args(
                ["--snakefile", str(HOME / "Snakefile"), *_located(options)]
            )
    except SystemExit:
        print(*chatter.getvalue().splitlines()[-1:], file=sys.stderr)  # Without pages of usage.
        raise
    entries, arguments.config = arguments.config, None  # Snakemake knows no dotted keys.
    if faulty := [entry for entry in entries or () if "=" not in entry]:
        raise RselError(f"--config {faulty[0]}: write key=value, such as problem.goal=min")
    Driver.requested = {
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


def _located(options: list[str]) -> list[str]:
    """Let `--profile slurm` mean the profile that comes with rsel, unless there is a nearer one."""
    located = []
    for option in options:
        located += option.split("=", 1) if option.startswith("--profile=") else [option]
    for place, word in enumerate(located[1:], start=1):
        own = HOME / "profiles" / Path(word).name
        if located[place - 1] == "--profile" and own.is_dir() and not Path(word).exists():
            located[place] = str(own)
    return located
