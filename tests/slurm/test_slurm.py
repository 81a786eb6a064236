"""Studies through a real sbatch, with rsel from its wheel. `make test-slurm` starts the cluster."""

import os
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

from rsel.simulators.tuning import MOST_EXTRA_RUNS
from tests.support import ROOT, Folder, wait_until

pytestmark = pytest.mark.slurm
RUN = ["-m", "rsel", "run", "study.yaml", "--profile", "slurm", "--latency-wait", "3"]


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """The cluster has no network, so the wheel borrows the libraries from here."""
    home = tmp_path_factory.mktemp("installed")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    python, (site,) = home / "bin" / "python", home.glob("lib/*/site-packages")
    (wheel,) = (ROOT / "dist").glob("*.whl")
    install = ["--python", python, "install", "--quiet", "--no-deps", "--no-index", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    def start(folder, seconds, **more):
        polls = ["--slurm-init-seconds-before-status-checks", "--seconds-between-status-checks"]
        command = [python, *RUN, *(f"{flag}={seconds}" for flag in polls), "--cores", "2"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=folder.path, env=os.environ | more, **pipes)

    start.site = site
    return start


def finish(process):
    text = process.communicate(timeout=900)[0]
    assert process.returncode == 0, text


def queued(states):
    command = ["squeue", "--noheader", "--states", states, "--format", "%i"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def ended():
    path = Path("/run/slurm/finished")
    lines = path.read_text().splitlines() if path.exists() else []
    return [dict(word.split("=", 1) for word in line.split() if "=" in word) for line in lines]


def test_results_equal_the_local_ones_though_jobs_leave_the_queue_unseen(tmp_path, start):
    local = Folder(tmp_path / "local", forks_workers=False)
    cluster = Folder(tmp_path / "cluster", forks_workers=False)
    problem = {"model": "mm1", "designs": 100, "service_rate": [2, 3], "customers": 100}
    for folder, chunk_size in ((local, 8), (cluster, 4)):
        study = {"problem": problem, "procedures": {"envelope": {"delta": 0.1}}}
        folder.write("study.yaml", study | {"macroreplications": 8, "chunk_size": chunk_size})
    local.run()

    before, process = len(ended()), start(cluster, seconds=2)
    wait_until(lambda: queued("all") or process.poll() is not None)
    cluster.write("study.yaml", "seed: [half typed")
    process.send_signal(signal.SIGSTOP)  # As if its polls were far apart.
    wait_until(lambda: not queued("all"), seconds=600)
    process.send_signal(signal.SIGCONT)
    finish(process)

    jobs = ended()[before:]
    assert len(jobs) == 4  # Two chunks of two stages, none retried.
    assert {job["NodeList"] for job in jobs} == {"one", "two"}
    pd.testing.assert_frame_equal(cluster.runs(), local.runs(), check_exact=True)
    assert (
        len(list(start.site.glob("rsel/models/__pycache__/queue_simulator.mean_times*.nbi"))) == 2
    )


def test_two_nodes_share_a_store_and_a_cancelled_shard_repeats_no_stored_run(tmp_path, start):
    local = Folder(tmp_path / "local", forks_workers=False)
    cluster = Folder(tmp_path / "cluster", forks_workers=False)
    for folder in (local, cluster):
        folder.counting_study(procedures={"rinott": {"delta": 0.5, "n0": 30}}, shards=2)
    local.run()

    before, process = len(ended()), start(cluster, seconds=1, PAUSE="0.15")
    wait_until(lambda: len(cluster.calls()) >= 30 or process.poll() is not None, seconds=300)
    victim = min(queued("running"))
    subprocess.run(["scancel", victim], check=True)
    finish(process)

    jobs = ended()[before:]
    assert [job["JobState"] for job in jobs if job["JobId"] == victim] == ["CANCELLED"]
    assert {job["NodeList"] for job in jobs} == {"one", "two"}
    assert len(list(cluster.path.glob("rsel-observations/*/seed-1"))) == 1
    assert cluster.result("designs.csv").read_text() == local.result("designs.csv").read_text()
    assert set(cluster.calls()) == set(local.calls())
    under_way = 2
    assert len(cluster.calls()) <= len(set(local.calls())) + under_way + MOST_EXTRA_RUNS
