import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, Folder

MODEL = "def f(x, rng):\n    return rng.normal(x, 0.1)\n"
HOST = """
import rsel

def study(name, goal):
    problem = {"python": "model.py:f", "designs": {"x": [1, 2, 3]}, "goal": goal}
    return {"name": name, "delta": 0.5, "problem": problem}

module one:
    snakefile: rsel.snakefile()
    config: study("one", config.get("goal", "min"))

use rule * from one as one_*

module two:
    snakefile: rsel.snakefile()
    config: study(config.get("second", "two"), "max")

use rule * from two as two_*

rule mine:
    default_target: True
    input: "results/one/decision.json", "results/two/decision.json", "results/own/report.html"
    output: "mine.json"
    shell: "cp {input[0]} {output}"

rule own:
    output: "results/own/report.html"
    shell: "touch {output}"
"""


@pytest.mark.slow
def test_two_modules_feed_a_rule_and_are_never_stale(folder):
    def choice(*options):
        printed = folder.rsel("--cores", 1, *options, program="snakemake")
        return json.loads((folder.path / "mine.json").read_text())["design"]["x"], printed

    folder.write("model.py", MODEL)
    folder.write("Snakefile", HOST)
    assert choice()[0] == 1
    assert folder.decision("two")["design"] == {"x": 3}
    assert "Nothing to be done" in choice()[1]
    assert choice("--config", "goal=max")[0] == 3
    shutil.rmtree(folder.path / ".snakemake")
    assert choice()[0] == 1
    refusal = folder.rsel("-n", "--config", "second=one", program="snakemake", ok=False)
    assert "module two: name: 'one' is used twice" in refusal


def test_a_result_is_a_target_and_the_workflow_passes_the_linter(folder):
    folder.write("model.py", MODEL)
    problem = {"python": "model.py:f", "designs": {"x": [1, 2]}, "goal": "min"}
    folder.write("study.yaml", {"problem": problem, "delta": 0.5})
    folder.run("results/study/decision.json")
    assert folder.decision()["design"] == {"x": 1}
    assert "makes no wins.csv; ask for one of" in folder.run("results/study/wins.csv", ok=False)
    folder.snakemake("--lint", "--configfile", "study.yaml")


@pytest.mark.slow
def test_the_pipeline_prepares_selects_and_uses_the_choice(tmp_path):
    shutil.copytree(ROOT / "examples" / "pipeline", tmp_path / "pipeline")
    folder = Folder(tmp_path / "pipeline")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    folder.rsel("--cores", 1, program="snakemake", PATH=path)
    assert (folder.path / "order.txt").read_text() == "Order the medium van, and stock 105.\n"
