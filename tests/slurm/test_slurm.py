"""Studies through a real sbatch. `make test-slurm` starts the cluster."""

import subprocess

import pandas as pd
import pytest

from tests.support import ROOT, Folder, wait_until

pytestmark = pytest.mark.slurm
QUICKLY = ["--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1]


def slurm_jobs(states):
    command = ["squeue", "--noheader", "--states", states, "--format", "%i"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_results_equal_the_local_ones_though_the_study_is_edited_meanwhile(tmp_path):
    local, cluster = Folder(tmp_path / "local"), Folder(tmp_path / "cluster")
    four_stage = {"sample_size": 20, "n0": 5, "keep": 4, "budget": 300, "delta": 0.1}
    problem = {"model": "mm1", "designs": 100, "service_rate": [2, 3], "customers": 100}
    for folder, chunk_size in ((local, 8), (cluster, 4)):
        study = {"problem": problem, "procedures": {"four_stage": four_stage}}
        folder.write("study.yaml", study | {"macroreplications": 8, "chunk_size": chunk_size})
    local.run()

    before = slurm_jobs("all")
    options = ["--snakefile", ROOT / "Snakefile", "--profile", ROOT / "profiles" / "slurm"]
    process = cluster.start(*options, *QUICKLY, "--configfile", "study.yaml", program="snakemake")
    wait_until(lambda: slurm_jobs("all") - before or not process.is_alive())
    cluster.write("study.yaml", "seed: [half typed")
    finished = cluster.finish(process, timeout=900)

    assert finished.code == 0, finished.text
    assert len(slurm_jobs("all") - before) == 8  # Two chunks of four stages, none retried.
    pd.testing.assert_frame_equal(cluster.runs(), local.runs(), check_exact=True)


def test_a_cancelled_shard_is_retried_and_repeats_no_stored_run(tmp_path):
    local, cluster = Folder(tmp_path / "local"), Folder(tmp_path / "cluster")
    for folder in (local, cluster):
        folder.counting_study(procedures={"rinott": {"delta": 0.5, "n0": 30}}, shards=2)
    local.run()

    process = cluster.start("run", "study.yaml", "--profile", "slurm", *QUICKLY, PAUSE="0.15")
    wait_until(lambda: len(cluster.calls()) >= 30 or not process.is_alive(), seconds=300)
    victim = min(slurm_jobs("running"))
    subprocess.run(["scancel", victim], check=True)
    finished = cluster.finish(process, timeout=900)

    assert finished.code == 0, finished.text
    assert victim in slurm_jobs("cancelled")
    assert cluster.result("designs.csv").read_text() == local.result("designs.csv").read_text()
    assert set(cluster.calls()) == set(local.calls())
    assert len(cluster.calls()) <= len(local.calls()) + 1  # The run that was under way.
