"""What `rsel run` does apart from Snakemake: load the studies, check them, and show results."""

import atexit
import gc
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cached_property

from rsel.base import interrupt
from rsel.base.errors import RselError
from rsel.base.files import HOME, read_json
from rsel.base.registry import resolve
from rsel.jobs import layout
from rsel.jobs.plan import Plan
from rsel.report import study_text, terminal
from rsel.simulators.running.workers import Workers
from rsel.study.loading import Programme, Study
from rsel.study.remembered_designs import remember_designs
from rsel.workflow.housekeeping import lock_folder
from rsel.workflow.messages import Messages
from rsel.workflow.publishing import Product, products_of
from rsel.workflow.simulator_checks import Checks, assume_last_stores
from rsel.workflow.worker_pools import WorkerPools

_CHECKING_WORKERS = 4


class Planning:
    """The studies of one command, with their plan and their checks.

    `read` gives the studies; it is called only if they are needed.
    """

    def __init__(self, read: Callable[[], Programme], cores: int, *, quiet: bool) -> None:
        self._read, self.cores = read, cores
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
        programme = self._read()
        self.introduce(programme)
        return programme

    def introduce(self, programme: Programme) -> None:
        for line in (_opening(programme), *programme.merged):
            self.messages.say(line)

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

    def report_so_far(self) -> None:
        """After Ctrl-C: for one decision by a simulator, a page of what its stored runs show."""
        (study, *others), variant = self.programme.studies, self.programme.variants[0]
        is_one = not (others or study.variants[1:] or variant.settings.macroreplications > 1)
        if is_one and self.checks and variant.problem.simulator:
            interrupt.requested.clear()
            try:
                write = resolve("rsel.workflow.interrupted:report_stored_runs")
                if page := write(study.name, variant, self.checks.entry_of(variant.problem)):
                    self.messages.say(f"What is known so far: {page}")
            except (RselError, OSError, KeyboardInterrupt):  # The runs are safe all the same.
                pass
            finally:
                interrupt.requested.set()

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
            print(f"{study_text.tally(verdicts)}\nVerdicts: {page}\nReports: results/*/report.html")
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


def _opening(programme: Programme) -> str:
    name, path = programme.names[0], (programme.files or [programme.studies[0].path])[0]
    if path.resolve() == (HOME / "config" / "config.yaml").resolve():
        return f"Study {name}: rsel's demonstration, on 3,000 queues. For your own: rsel run STUDY"
    return f"Study {name}, from {path}."


def usable_cores() -> int:
    """On a login node or in a batch job, a process may be held to some of them."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1
