"""A run apart from Snakemake: its studies, the checks on their simulators, and their results."""

import atexit
import gc
import os
from contextlib import ExitStack, suppress
from functools import cached_property, reduce
from pathlib import Path

from rsel.base.files import read_json
from rsel.jobs import layout
from rsel.jobs.plan import Plan
from rsel.report import terminal, wording
from rsel.simulators.running.workers import Workers
from rsel.study.loading import Programme, Study, load
from rsel.study.remembered_designs import remember_designs
from rsel.study.yaml_reader import overlaid, read_override
from rsel.workflow.checking import Checks, assume_last_stores
from rsel.workflow.housekeeping import lock_folder
from rsel.workflow.messages import Messages
from rsel.workflow.publishing import Product, products_of
from rsel.workflow.worker_pools import WorkerPools

_CHECKING_WORKERS = 4


class Planning:
    """`entries` are those of --config, as they were typed."""

    def __init__(self, paths: list[Path], entries: list[str], cores: int, *, quiet: bool) -> None:
        self._paths, self._entries, self.cores = paths, entries, cores
        self.messages = Messages(quiet=quiet)
        self.pools = WorkerPools(cores, self.messages.count_runs, self.messages.warn)
        self.lone_worker = Workers(1, cores=1)
        """It serves the checks of quick runs, which take less than starting more."""
        self.checks: Checks | None = None
        self._lock: ExitStack | None = None
        atexit.register(gc.freeze)  # Spares a last collection of all that was imported.
        atexit.register(self.release)

    @cached_property
    def programme(self) -> Programme:
        programme = load(self._paths, reduce(overlaid, map(read_override, self._entries), {}))
        for line in programme.merged:
            self.messages.say(line)
        return programme

    def lock(self) -> None:
        """Until the process ends."""
        self._lock = self._lock or lock_folder()

    def plan(self, *, is_real: bool, on_cluster: bool) -> Plan:
        if not (is_real and any(variant.problem.simulator for variant in self.programme.variants)):
            assume_last_stores(self.programme)
        elif self.checks is None:
            self.lock()  # Before a check is paid for.
            self.checks = Checks(self.programme, self._checking_workers, self.messages.warn)
            for notice in self.checks.notices:
                self.messages.say(notice)
        self.lone_worker.stop()
        return Plan(self.programme.studies, self.cores, on_cluster)

    def answer_if_done(self) -> bool:
        """Print the results, if those on disk are the ones asked for and pass the checks."""
        products = products_of(self.programme, self.plan(is_real=True, on_cluster=False))
        manifests = (path for each in products for path in (*each.manifests, each.stamp))
        if is_done := all(map(layout.is_whole, manifests)):
            self.release()
            with suppress(OSError):  # The results may only be open for reading.
                remember_designs()
            self.print_results(products)
        return is_done

    def print_results(self, products: list[Product]) -> None:
        with suppress(BrokenPipeError):
            self._print([product for product in products if product.aggregate_key])

    def release(self) -> None:
        self.messages.close()
        self.pools.close()
        self.lone_worker.stop()

    def _print(self, studies: list[Product]) -> None:
        if self.programme.collection:
            verdicts = [v for study in studies for v in read_json(study.findings)["verdicts"]]
            page = layout.RESULTS / (self.programme.collection.name or "") / "verdicts.md"
            print(f"{wording.tally(verdicts)}\nVerdicts: {page}\nReports: results/*/report.html")
        elif studies[0].findings.exists():
            findings = read_json(studies[0].findings)
            if self.checks:  # The files tell of the checks at the time that they were written.
                self.checks.bring_up_to_date(findings["variants"], self.programme.variants)
            terminal.print_findings(findings, studies[0].stamp.parent)
        else:
            print(f"Report: {studies[0].stamp.with_name('report.html')}")

    def _checking_workers(self, study: Study, is_quick: bool) -> Workers:
        if is_quick and not study.file.dask_scheduler:
            return self.lone_worker
        count = min(self.cores, _CHECKING_WORKERS)
        return self.pools.workers(count, study.file.dask_scheduler, str(study.path))


def usable_cores() -> int:
    """On a login node or in a batch job, a process may be held to some of them."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
