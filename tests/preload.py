"""The slow imports and first uses, done once for all the commands that the tests fork."""

import gc
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

gc.disable()
for name in (
    "scipy.optimize",
    "rsel.cli",
    "rsel.models.normal",
    "rsel.tables.runs",
    "rsel.report.verdict_page",
    "rsel.measures.aggregate",
    "rsel.workflow.driver",
    "tests.support",
):
    import_module(name)
import_module("snakemake.cli").get_argument_parser()
import_module("rsel.report.pages").environment().get_template("report.html")

import_module("rsel.base.kernels").Eventual.seconds_left = 0
style = import_module("rsel.report.style")
with tempfile.TemporaryDirectory() as folder, style.styled(), warnings.catch_warnings():
    warnings.simplefilter("ignore")
    result = import_module("rsel").select(lambda x, rng: rng.normal(x), [0, 1], goal="min", delta=1)
    style.save(result.plot(), Path(folder) / "warm")
gc.freeze()
gc.enable()
