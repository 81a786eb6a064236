"""Keeps Snakemake's Slurm plugin from waiting for ever on a job that has ended.

The plugin assumes that `sacct` works if it is installed. It takes a job to be running if no query
lists it, or if its state is not spelt exactly as one that it knows.
"""

import re
import time
from collections.abc import AsyncIterator
from importlib import import_module
from typing import Any

from rsel.workflow import tuning

Statuses = dict[str, str]
"""The states of jobs, by Slurm's job id."""

# The states and flags in Slurm's manual that end a job. All others mean that it waits or runs.
_ENDED = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "TIMEOUT",
)
# After these, Slurm may put the job back into the queue. If it has not, the job has failed.
_MAY_BE_REQUEUED = ("PREEMPTED", "LAUNCH_FAILED", "RECONFIG_FAIL", "REVOKED")


def handle_jobs_missing_from_slurm() -> None:
    """Replace the plugin's query of job states with that of a `JobWatch`."""
    plugin: Any = import_module("snakemake_executor_plugin_slurm")
    watch = JobWatch(plugin)
    plugins_check = plugin.Executor.check_active_jobs

    async def check_active_jobs(executor: Any, jobs: list[Any]) -> AsyncIterator[Any]:
        watch.run_id = executor.run_uuid
        watch.job_ids = [job.external_jobid for job in jobs]
        async for job in plugins_check(executor, jobs):
            yield job

    plugin.Executor.check_active_jobs = check_active_jobs
    plugin.query_job_status = watch.statuses


class JobWatch:
    """A query of job states that asks `sacct`, and then `squeue` about what is still unclear."""

    def __init__(self, plugin: Any) -> None:
        self.run_id = ""
        """The name that the plugin gives to all jobs of this workflow."""
        self.job_ids: list[str] = []
        """The jobs that Snakemake is waiting for."""
        self._plugin = plugin
        self._plugins_query = plugin.query_job_status
        self._missing_since: dict[str, float] = {}

    async def statuses(self, command: str, logger: Any) -> tuple[Statuses | None, float | None]:
        """Return the jobs' states and the seconds taken, or two Nones if Slurm does not answer.

        `command` is the one that the plugin would run, which `--slurm-status-command` sets.
        """
        started = time.monotonic()
        accounted = None
        if not command.strip().startswith("squeue"):
            accounted = await self._query(command, logger)
        statuses = accounted or {}
        maybe_requeued = [job for job, state in statuses.items() if state in _MAY_BE_REQUEUED]

        queued = None
        if self._unlisted_jobs(statuses) or maybe_requeued:
            queued = await self._query(self._plugin.query_job_status_squeue(self.run_id), logger)
        if accounted is None and queued is None:
            return None, None

        if queued is not None:
            statuses = queued | statuses
            for job in maybe_requeued:
                statuses[job] = queued.get(job, "FAILED")
            patience = tuning.ACCOUNTING_LAG_SECONDS
            if accounted is None:
                patience = 0
            for job in self._forgotten_jobs(statuses, started, patience):
                # Snakemake then goes by the job's output, which is written whole or not at all.
                statuses[job] = "UNKNOWN"
        return statuses, time.monotonic() - started

    async def _query(self, command: str, logger: Any) -> Statuses | None:
        """Return the states that `command` prints, or None if it fails."""
        printed, _ = await self._plugins_query(command, logger)
        if printed is None:
            return None
        return {job: plain_state(state) for job, state in printed.items()}

    def _forgotten_jobs(self, statuses: Statuses, now: float, patience: float) -> list[str]:
        """Note which jobs are unlisted, and return those that have been for `patience` seconds."""
        unlisted = self._unlisted_jobs(statuses)
        self._missing_since = {job: self._missing_since.get(job, now) for job in unlisted}
        return [job for job, since in self._missing_since.items() if now - since >= patience]

    def _unlisted_jobs(self, statuses: Statuses) -> list[str]:
        """Return the awaited jobs of which `statuses` says nothing.

        The waiting tasks of an array, such as 12_3 and 12_4, are listed as one: 12_[3-4], or 12.
        """
        listed_arrays = {_array_of(job) for job in statuses if "[" in job or "_" not in job}
        return [
            job
            for job in self.job_ids
            if job not in statuses and _array_of(job) not in listed_arrays
        ]


def plain_state(text: str) -> str:
    """Return a job's state as the plugin spells it.

    `CANCELLED by 1000` loses its suffix, and `OUT_OF_ME+`, which Slurm has cut short, is completed.
    """
    word = re.split(r"[\s,]", text.strip().upper())[0]
    if not word.endswith("+"):
        return word.partition("+")[0]
    beginning = word[:-1]
    for state in (*_ENDED, *_MAY_BE_REQUEUED):
        if state.startswith(beginning):
            return state
    return beginning


def _array_of(job_id: str) -> str:
    return job_id.partition("_")[0]
