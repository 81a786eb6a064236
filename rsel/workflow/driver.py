"""A run as Snakemake sees it: the files that each job needs, and what the job does."""

import atexit
import gc
import json
import math
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, reduce
from pathlib import Path
from typing import IO, Any, ClassVar

from snakemake_interface_common.exceptions import WorkflowError

from rsel.base import interrupt
from rsel.base.errors import RselError, explained
from rsel.base.files import read_json
from rsel.base.names import printable
from rsel.base.registry import resolve
from rsel.jobs import chunks, layout
from rsel.jobs.plan import Plan
from rsel.jobs.shards import run_shard
from rsel.jobs.specs import Spec
from rsel.report import terminal, wording
from rsel.simulators.workers import Workers
from rsel.study.first_stage import remember_n0
from rsel.study.loading import Programme, Study, load, notices
from rsel.study.yaml_reader import overlaid, read_override
from rsel.workflow.checking import Checks, assume_last_stores
from rsel.workflow.housekeeping import lock_folder
from rsel.workflow.messages import Messages
from rsel.workflow.publishing import Product, products_of, publish
from rsel.workflow.worker_pools import WorkerPools

_CHECKING_WORKERS = 4


class Driver:
    """The main process plans from the study; a cluster job knows only its spec file."""

    requested: ClassVar[dict[str, Any]] = {}
    """What `rsel run` asks for: the `study`, its `config` entries, and whether to be `quiet`."""
    current: ClassVar["Driver | None"] = None

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._messages = Messages(quiet=self.requested.get("quiet", False))
        self._checks: Checks | None = None
        self._specs: dict[tuple[str, str], Spec] = {}
        given = workflow.config_settings
        self._paths = [self.requested["study"]] if self.requested.get("study") else []
        self._paths += [Path(os.path.relpath(path)) for path in given.configfiles]
        self._paths = self._paths or [Path(workflow.basedir) / "config" / "config.yaml"]
        # Snakemake's own reading of --config turns nested values into text.
        self._entries = self.requested.get("config") or _config_entries(given)
        Driver.current = self
        if workflow.is_main_process:
            with _stopping_on_error():
                self.programme  # noqa: B018  # A bad study stops here, before any job.
        atexit.register(gc.freeze)  # Spares a last collection of all that was imported.
        atexit.register(self._release)

    @cached_property
    def programme(self) -> Programme:
        programme = load(self._paths, reduce(overlaid, map(read_override, self._entries), {}))
        for line in programme.merged:
            self._messages.say(line)
        return programme

    @cached_property
    def plan(self) -> Plan:
        if self._is_real and any(v.problem.simulator for v in self.programme.variants):
            self._lock  # noqa: B018  # Before a check is paid for.
            self._checks = Checks(self.programme, self._checking_workers)
            for notice in self._checks.notices:
                self._messages.say(notice)
        else:
            assume_last_stores(self.programme)
        return Plan(self.programme.studies, self._cores, self._workflow.non_local_exec)

    @cached_property
    def products(self) -> dict[str, Product]:
        """By each of their keys."""
        products = products_of(self.programme, self.plan)
        return {key: p for p in products for key in (p.aggregate_key, p.key) if key}

    @cached_property
    def _pools(self) -> WorkerPools:
        return WorkerPools(self._cores, self._messages.count_runs)

    @cached_property
    def _lock(self) -> IO[str]:
        return lock_folder()

    @property
    def _is_real(self) -> bool:
        return self._workflow.executor_plugin is not None and not self._workflow.dryrun

    def _checking_workers(self, study: Study) -> Workers:
        count = min(self._cores, _CHECKING_WORKERS)
        return self._pools.workers(count, study.file.dask_scheduler, str(study.path))

    @property
    def _cores(self) -> int:
        cores = self._workflow.resource_settings.cores or 1
        return cores if cores < sys.maxsize else os.cpu_count() or 1

    # What each job needs

    def targets(self, wildcards: Any = None) -> list[str]:
        with _stopping_on_error():
            products = {product.name: product for product in self.products.values()}.values()
        if self._workflow.local_exec and self._workflow.scheduling_settings:
            # Snakemake's rate limiter leaves a timer ticking for every job that has run.
            self._workflow.scheduling_settings.max_jobs_per_timespan = None
        for product in products:
            for manifest in (*product.manifests, product.stamp):
                if manifest.exists() and not layout.is_whole(manifest):
                    manifest.unlink()  # So that its rule runs again.
        return [str(product.stamp) for product in products]

    def spec(self, stage: str, key: str) -> Spec:
        if self._workflow.is_main_process:
            return self.plan.nodes[stage, key].spec
        if (stage, key) not in self._specs:
            self._specs[stage, key] = Spec.read(stage, key)
        return self._specs[stage, key]

    def stage_inputs(self, stage: str, wildcards: Any) -> list[str]:
        spec, chunk = self.spec(stage, wildcards.key), wildcards.chunk
        shards = range(spec.shards) if spec.shards > 1 else ()
        folder = layout.folder(stage, spec.key)
        done = [str(folder / f"{chunk}.shard-{i}-of-{spec.shards}") for i in shards]
        return [*spec.inputs[chunk], *spec.truth, *done]

    def threads(self, stage: str, wildcards: Any, *, shard: bool = False) -> int:
        spec = self.spec(stage, wildcards.key)
        return spec.threads if shard or spec.shards == 1 else 1

    def megabytes(self, stage: str, wildcards: Any, attempt: int) -> int:
        spec = self.spec(stage, wildcards.key)
        return (spec.megabytes + 300 * (spec.threads - 1)) * 2 ** (attempt - 1)

    def minutes(self, stage: str, wildcards: Any, attempt: int) -> int:
        spec = self.spec(stage, wildcards.key)
        start, stop = layout.span_of(wildcards.chunk)
        seconds = spec.seconds * (stop - start) / (spec.threads * spec.shards)
        return (5 + math.ceil(3 * seconds / 60)) * 2 ** (attempt - 1)

    def finished_chunks(self, wildcards: Any) -> list[str]:
        finishes = [chain[-1] for chain in self.plan.chains[self.products[wildcards.key].name]]
        nodes = [*finishes, *(node.truth for node in finishes if node.truth)]
        return list(dict.fromkeys(str(path) for node in nodes for path in node.paths()))

    def made_from(self, wildcards: Any) -> list[str]:
        """For a study's report its aggregate; for a collection's page, all its studies' files."""
        product = self.products[wildcards.key]
        members = [product] if product.aggregate_key else self._studies()
        return [str(m) for each in members for m in each.manifests if m.parent.name != product.key]

    def published_from(self, wildcards: Any) -> list[str]:
        return [str(manifest) for manifest in self.products[wildcards.key].manifests]

    # What each job does

    def run_stage(self, stage: str, wildcards: Any, threads: int, log: Any) -> None:
        spec, chunk = self.spec(stage, wildcards.key), wildcards.chunk
        with self._job(
            log, f"{stage} {chunk} of {spec.where or 'the exact means'}: {spec.options}"
        ):
            if spec.uses_simulator:
                with self._pools.simulator_lock:
                    source = self._pools.simulator(spec, threads)
                    chunks.run_chunk(spec, chunk, source=source, tell=self._messages.tell)
            elif spec.in_process_pool:
                self._pools.in_process(chunks.run_chunk, spec, chunk, threads)
            else:
                chunks.run_chunk(spec, chunk, threads, tell=self._messages.tell)

    def run_shard(self, wildcards: Any, threads: int, output: Any, log: Any) -> None:
        spec = self.spec(wildcards.stage, wildcards.key)
        with self._job(log, f"shard {wildcards.shard} of {spec.stage} of {spec.where}"):
            with self._pools.simulator_lock:
                source = self._pools.simulator(spec, threads)
                run_shard(spec, wildcards.chunk, int(wildcards.shard), source)
            Path(output[0]).touch()

    def aggregate(self, wildcards: Any, log: Any) -> None:
        product = self.products[wildcards.key]
        study = next(study for study in self.programme.studies if study.name == product.name)
        finishes = [chain[-1] for chain in self.plan.chains[study.name]]
        with self._job(log, f"aggregate {len(finishes)} variants of {study.name}"):
            aggregate = resolve("rsel.measures.aggregate:aggregate")
            examine = self._checks.evidence if self._checks else None
            aggregate(study, finishes, product.findings.parent, examine)

    def report(self, wildcards: Any, log: Any) -> None:
        product = self.products[wildcards.key]
        write = resolve("rsel.report.pages:write_report")
        arguments = product.about, product.findings, product.manifests[-1].parent
        with self._job(log, f"report of {product.name}"):
            if self.programme.collection and self._cores > 1:
                self._pools.in_process(write, *arguments)
            else:
                write(*arguments)

    def verdicts(self, wildcards: Any, log: Any) -> None:
        product = self.products[wildcards.key]
        studies = [
            each.about | {"findings": each.findings, "report": each.manifests[-1].parent}
            for each in self._studies()
        ]
        with self._job(log, f"verdicts of {product.name}"):
            write = resolve("rsel.report.verdicts:write_verdicts")
            write(product.about, studies, product.manifests[0].parent)

    def publish(self, wildcards: Any) -> None:
        product = self.products[wildcards.key]
        nodes = [node for chain in self.plan.chains.get(product.name, []) for node in chain]
        nodes += [node.truth for node in nodes if node.truth]
        with self._job([], ""):
            publish(product, [layout.folder(node.spec.stage, node.spec.key) for node in nodes])

    @contextmanager
    def _job(self, log: Any, heading: str) -> Iterator[None]:
        started, ending = time.perf_counter(), "did not finish"
        try:
            yield
            ending = "done"
        except (RselError, OSError) as error:
            ending = explained(error)
            self._messages.explain_failure(ending)
            raise WorkflowError(ending) from None
        finally:
            for path in log:
                with suppress(OSError):
                    seconds = time.perf_counter() - started
                    Path(path).write_text(f"{heading}\nAfter {seconds:.2f} s: {ending}\n", "utf-8")

    # Before the first job and after the last

    def start(self) -> None:
        with _stopping_on_error():
            self._lock  # noqa: B018  # Held until the process ends.
            for notice in notices(self.programme):
                self._messages.say(notice)
            self.plan.write()
            for variant in self.programme.variants:
                problem, n0 = variant.problem, getattr(variant.procedure, "n0", None)
                if problem.runs and isinstance(n0, int) and not variant.procedure.fixed_sizes:
                    remember_n0(problem, n0)
        if self._workflow.non_local_exec:
            # Else every cluster job would parse the study file, in whatever state it then is.
            self._workflow.config_settings.configfiles = []
        self._pools  # noqa: B018  # Made now, before jobs in threads race to make it.
        signal.signal(signal.SIGINT, self._interrupt)

    def finish(self) -> None:
        """Print the results, once, if they are all there."""
        self._release()
        if Driver.current is self and self._is_real and "products" in vars(self):
            Driver.current = None
            if all(product.stamp.exists() for product in self.products.values()):
                with suppress(BrokenPipeError):
                    self._print_results()

    def fail(self) -> None:
        self._release()
        if interrupt.requested.is_set():
            standing = f" So far, {self._messages.standing}." if self._messages.standing else ""
            self._messages.say(f"Interrupted.{standing} Run the same command to go on from here.")

    def _print_results(self) -> None:
        studies = self._studies()
        if self.programme.collection:
            verdicts = [v for study in studies for v in read_json(study.findings)["verdicts"]]
            page = layout.RESULTS / (self.programme.collection.name or "") / "verdicts.md"
            print(f"{wording.tally(verdicts)}\nVerdicts: {page}\nReports: results/*/report.html")
        elif studies[0].findings.exists():
            findings = read_json(studies[0].findings)
            if self._checks:  # The files tell of the checks at the time that they were written.
                self._checks.bring_up_to_date(findings["variants"], self.programme.variants)
            terminal.print_findings(findings, studies[0].stamp.parent)
        else:
            print(f"Report: {studies[0].stamp.with_name('report.html')}")

    def _studies(self) -> list[Product]:
        return [product for key, product in self.products.items() if key == product.aggregate_key]

    def _interrupt(self, *_: Any) -> None:
        interrupt.requested.set()
        self._messages.silence()
        raise KeyboardInterrupt

    def _release(self) -> None:
        self._messages.close()
        if "_pools" in vars(self):
            self._pools.close()


def _config_entries(given: Any) -> list[str]:
    """As they were typed; a caller of Snakemake's API gives values."""
    return list(
        given.config_args or (f"{k}={json.dumps(v)}" for k, v in (given.config or {}).items())
    )


@contextmanager
def _stopping_on_error() -> Iterator[None]:
    try:
        yield
    except (RselError, OSError) as error:
        sys.exit(printable(f"rsel: {explained(error)}"))
