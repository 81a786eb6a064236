import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.outside


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        ("simopt", {"order_quantity": 0.2}),  # The critical fractile gives 0.188.
        ("mesa", {"density": 0.9, "homophily": 0.4}),
        ("r", {"tellers": 4}),
    ],
)
def test_a_recipe_decides(folder, recipe, expected):
    printed = folder.rsel("run", ROOT / "examples" / recipe / "study.yaml")
    assert folder.decision(recipe)["design"] == expected
    assert folder.decision(recipe)["guaranteed"], printed


def test_optunas_best_trials_are_confirmed(tmp_path):
    script = ROOT / "examples" / "optuna" / "confirm.py"
    printed = subprocess.check_output([sys.executable, script], cwd=tmp_path, text=True)
    assert "With probability at least 0.95, the choice is within 1 of the best" in printed
    assert "Choose order_up_to=" in (tmp_path / "report.html").read_text()


def test_an_r_script_reads_a_template_and_writes_a_table(folder):
    folder.write("settings.R.in", 'plan <- "{plan}"\nslow <- {slow}\nset.seed({seed})\n')
    folder.write("helper.R", "wait <- function(slow) { rnorm(1, if (slow) 9 else 1) }\n")
    folder.write(
        "model.R",
        'source("settings.R"); source("helper.R")\n'
        'write.csv(data.frame(plan, wait = wait(slow), letters = nchar(plan)), "out.csv")\n',
    )
    hostile = 'a"); quit(status = 3); ("'
    designs = [{"plan": "b", "slow": True}, {"plan": hostile, "slow": False}]
    problem = {"command": ["Rscript", "model.R"], "template": "settings.R.in", "result": "out.csv"}
    problem |= {"designs": designs, "output": "wait", "goal": "min"}
    limit = {"letters": {"min": len(hostile) - 1, "tolerance": 0.5}}
    folder.write("study.yaml", {"problem": problem, "delta": 5, "constraints": limit})
    folder.run()
    assert folder.decision()["design"] == designs[1]
