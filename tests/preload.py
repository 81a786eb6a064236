"""The slow imports and first uses, done once for all the commands that the tests fork."""

import gc
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

MODULES = (
    "filelock",
    "hypothesis.strategies",  # A worker imports the test file that its simulator is in.
    "loky",
    "pytest",
    "scipy.optimize",
    "smart_open",  # Snakemake imports it to read a Snakefile.
    "threadpoolctl",
    "rsel.cli",
    "rsel.models.normal",
    "rsel.simulators.calling.function",
    "rsel.tables.runs",
    "rsel.report.verdict_page",
    "rsel.measures.aggregate",
    "rsel.workflow.driver",
    "rsel.workflow.launch",
    "tests.support",
)


def use_everything_once():
    """Fill the caches of parsers, templates, source digests, compiled kernels and fonts."""
    import snakemake.cli

    import rsel
    from rsel.base.hashing import source_digest
    from rsel.base.kernels import Eventual
    from rsel.report import pages, style

    snakemake.cli.get_argument_parser()
    pages.environment().get_template("report.html")
    source_digest("rsel.workflow.driver", "rsel.report.verdict_page", "rsel.measures.aggregate")
    Eventual.seconds_left = 0
    with tempfile.TemporaryDirectory() as folder, style.styled(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = rsel.select(lambda x, rng: rng.normal(x), [0, 0.5, 1, 2], goal="min", delta=0.3)
        style.save(result.plot(), Path(folder) / "warm")


gc.disable()
for name in MODULES:
    import_module(name)
import_module("tests.compile_once").take_turns_at_compiling()
use_everything_once()
gc.freeze()  # A collection in a fork would touch, and so copy, every page of memory.
gc.enable()
