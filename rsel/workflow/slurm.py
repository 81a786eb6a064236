"""Keeps Snakemake's Slurm plugin from waiting for ever on a job that has ended.

The plugin takes `sacct` to work if it is installed. It takes a job to be running if no query lists
it, or if its state is not spelt exactly as one that it knows.
"""

import re
import time
from collections.abc import AsyncIterator
from importlib import import_module
from typing import Any

# How long a job that has left the queue may take to show up in the accounts.
_ACCOUNTING_LAG_SECONDS = 120
Statuses = dict[str, str]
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
_MAY_RETURN = ("PREEMPTED", "LAUNCH_FAILED", "RECONFIG_FAIL", "REVOKED")


def plain_state(text: str) -> str:
    """Without a suffix, as in `CANCELLED by 1000`; and in full, if it was cut as `OUT_OF_ME+`."""
    word = re.split(r"[\s,]", text.strip().upper())[0]
    if not word.endswith("+"):
        return word.partition("+")[0]
    return next((s for s in (*_ENDED, *_MAY_RETURN) if s.startswith(word[:-1])), word[:-1])


def mind_forgotten_jobs() -> None:
    """Replace the plugin's query of job states with `JobWatch`'s."""
    plugin: Any = import_module("snakemake_executor_plugin_slurm")
    watch, check = JobWatch(plugin), plugin.Executor.check_active_jobs

    async def check_active_jobs(executor: Any, jobs: list[Any]) -> AsyncIterator[Any]:
        watch.run, watch.jobs = executor.run_uuid, [job.external_jobid for job in jobs]
        async for job in check(executor, jobs):
            yield job

    plugin.Executor.check_active_jobs, plugin.query_job_status = check_active_jobs, watch.statuses


class JobWatch:
    """Asks `sacct`, and `squeue` about what that does not list."""

    def __init__(self, plugin: Any) -> None:
        self._plugin, self._ask = plugin, plugin.query_job_status
        self.run, self.jobs = "", list[str]()
        self._missed: dict[str, float] = {}

    async def statuses(self, command: str, logger: Any) -> tuple[Statuses | None, float | None]:
        """`command` is the one that the plugin would run, which `--slurm-status-command` sets."""
        started, accounted, queued = time.monotonic(), None, None
        if not command.strip().startswith("squeue"):
            accounted = await self._states(command, logger)
        may_return = [job for job, state in (accounted or {}).items() if state in _MAY_RETURN]
        if self._unlisted(accounted or {}) or may_return:
            queued = await self._states(self._plugin.query_job_status_squeue(self.run), logger)
        if accounted is None and queued is None:
            return None, None
        statuses = (queued or {}) | (accounted or {})
        if queued is not None:
            statuses |= {job: queued.get(job, "FAILED") for job in may_return}
            self._missed = {job: self._missed.get(job, started) for job in self._unlisted(statuses)}
            patience = 0 if accounted is None else _ACCOUNTING_LAG_SECONDS
            # Snakemake then goes by the job's output, which is written whole or not at all.
            gone = [job for job, since in self._missed.items() if started - since >= patience]
            statuses |= dict.fromkeys(gone, "UNKNOWN")
        return statuses, time.monotonic() - started

    async def _states(self, command: str, logger: Any) -> Statuses | None:
        found, _ = await self._ask(command, logger)
        return found and {job: plain_state(state) for job, state in found.items()}

    def _unlisted(self, statuses: Statuses) -> list[str]:
        """The waiting tasks of an array are listed as one, under its number."""
        arrays = {job.partition("_")[0] for job in statuses if "[" in job or "_" not in job}
        return [j for j in self.jobs if j not in statuses and j.partition("_")[0] not in arrays]
