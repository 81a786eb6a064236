import subprocess
import sys

import pytest

from rsel.tables.options import RunOptions
from rsel.tables.reading import TossUp
from rsel.tables.runs import read_runs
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


def test_a_simopt_model_is_searched(folder):
    folder.rsel("run", ROOT / "examples" / "simopt" / "search.yaml")
    decision = folder.decision("simopt-search")
    assert 600 < decision["design"]["S"] < 1000  # Here the cost is within 15 of its least, 518.
    assert decision["guaranteed"]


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


def test_mesas_batch_run_is_read_as_it_is_saved(tmp_path):
    import mesa
    import pandas as pd

    class Shop(mesa.Model):
        def __init__(self, workers, hours=3, **seeding):
            super().__init__(**seeding)
            for _ in range(4):
                mesa.Agent(self).wait = self.random.gauss(20 / workers, 1)
            self.datacollector = mesa.DataCollector(
                {"queue": lambda model: model.random.random() / workers}, {"wait": "wait"}
            )

        def step(self):
            self.datacollector.collect(self)

    settings = {"workers": [2, 4, 8], "hours": 3, "seed": [11, 12, 13, 14]}
    table = pd.DataFrame(mesa.batch_run(Shop, settings, max_steps=3, display_progress=False))
    table.to_csv(tmp_path / "runs.csv")
    with pytest.raises(TossUp, match="several columns may be the output"):
        read_runs(tmp_path / "runs.csv", RunOptions())
    runs, _ = read_runs(tmp_path / "runs.csv", RunOptions(output="wait", reduce="last"))
    assert runs.designs == [{"workers": 2}, {"workers": 4}, {"workers": 8}]
    means = table.groupby("RunId")["wait"].mean().tolist()
    assert [value for own in runs.outputs for value in own] == pytest.approx(means)
