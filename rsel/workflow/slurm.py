"""Keeps Snakemake's Slurm plugin from waiting for ever on a job that Slurm has forgotten.

The plugin takes `sacct` to work if it is installed, and a job that no query lists to be running.
"""

import time
from collections.abc import AsyncIterator
from importlib import import_module
from typing import Any

# How long a job that has left the queue may take to show up in the accounts.
_ACCOUNTING_LAG_SECONDS = 120
Statuses = dict[str, str]


def mind_forgotten_jobs() -> None:
    plugin: Any = import_module("snakemake_executor_plugin_slurm")
    watch, check = Watch(plugin), plugin.Executor.check_active_jobs

    async def check_active_jobs(executor: Any, jobs: list[Any]) -> AsyncIterator[Any]:
        watch.run, watch.jobs = executor.run_uuid, [job.external_jobid for job in jobs]
        async for job in check(executor, jobs):
            yield job

    plugin.Executor.check_active_jobs, plugin.query_job_status = check_active_jobs, watch.statuses


class Watch:
    """Asks `sacct`, and `squeue` about what that does not list."""

    def __init__(self, plugin: Any) -> None:
        self._plugin, self._ask = plugin, plugin.query_job_status
        self.run, self.jobs = "", list[str]()
        self._missed: dict[str, float] = {}

    async def statuses(self, _: str, logger: Any) -> tuple[Statuses | None, float | None]:
        started, queued = time.monotonic(), None
        accounted, _ = await self._ask(self._plugin.query_job_status_sacct(self.run), logger)
        if self._unlisted(accounted or {}):
            queued, _ = await self._ask(self._plugin.query_job_status_squeue(self.run), logger)
        if accounted is None and queued is None:
            return None, None
        statuses = (queued or {}) | (accounted or {})
        if queued is not None:
            self._missed = {job: self._missed.get(job, started) for job in self._unlisted(statuses)}
            patience = 0 if accounted is None else _ACCOUNTING_LAG_SECONDS
            # Snakemake then goes by the job's output, which is written whole or not at all.
            gone = [job for job, since in self._missed.items() if started - since >= patience]
            statuses |= dict.fromkeys(gone, "UNKNOWN")
        return statuses, time.monotonic() - started

    def _unlisted(self, statuses: Statuses) -> list[str]:
        """The waiting tasks of an array are listed as one, under its number."""
        arrays = {job.partition("_")[0] for job in statuses if "[" in job or "_" not in job}
        return [j for j in self.jobs if j not in statuses and j.partition("_")[0] not in arrays]
