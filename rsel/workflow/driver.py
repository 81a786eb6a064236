"""A run as Snakemake sees it: the files that each job needs, and what the job does."""

import json
import math
import os
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from snakemake_interface_common.exceptions import WorkflowError

from rsel.base import interrupt
from rsel.base.errors import RselError, explained
from rsel.base.names import printable
from rsel.base.registry import resolve
from rsel.jobs import chunks, layout
from rsel.jobs.plan import Plan
from rsel.jobs.shards import run_shard
from rsel.jobs.specs import Spec
from rsel.study.first_stage import remember_n0
from rsel.study.loading import Programme, notices
from rsel.study.remembered_designs import remember_designs
from rsel.workflow.planning import Planning, usable_cores
from rsel.workflow.publishing import Product, products_of, publish
from rsel.workflow.slurm import mind_forgotten_jobs


class Driver:
    """The main process plans from the study; a cluster job knows only its spec file."""

    requested: ClassVar[dict[str, Any]] = {}
    """From `rsel run`: the `study`, its `config` entries, `quiet`, and any `planning` so far."""
    current: ClassVar["Driver | None"] = None

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._specs: dict[tuple[str, str], Spec] = {}
        resources = workflow.resource_settings
        resources.cores = resources.cores or usable_cores()
        self._planning: Planning = self.requested.get("planning") or self._new_planning()
        self._messages, self._pools = self._planning.messages, self._planning.pools
        self._messages.stand_in_for_snakemake()
        Driver.current = self
        if workflow.is_main_process:
            with _stopping_on_error():
                self.programme  # noqa: B018  # A bad study stops here, before any job.

    def _new_planning(self) -> Planning:
        given, cores = self._workflow.config_settings, self._workflow.resource_settings.cores
        paths = [self.requested["study"]] if self.requested.get("study") else []
        paths += map(_nearby, given.configfiles)
        return Planning(
            paths or [Path(self._workflow.basedir) / "config" / "config.yaml"],
            # Snakemake's own reading of --config turns nested values into text.
            self.requested.get("config") or _config_entries(given),
            cores if cores < sys.maxsize else usable_cores(),
            quiet=self.requested.get("quiet", False),
        )

    @property
    def programme(self) -> Programme:
        return self._planning.programme

    @cached_property
    def plan(self) -> Plan:
        return self._planning.plan(is_real=self._is_real, on_cluster=self._workflow.non_local_exec)

    @cached_property
    def products(self) -> dict[str, Product]:
        """By each of their keys."""
        products = products_of(self.programme, self.plan)
        return {key: p for p in products for key in (p.aggregate_key, p.key) if key}

    @property
    def _is_real(self) -> bool:
        return self._workflow.executor_plugin is not None and not self._workflow.dryrun

    # What each job needs

    def targets(self, wildcards: Any = None) -> list[str]:
        if self._workflow.local_exec and self._workflow.scheduling_settings:
            # Snakemake's rate limiter leaves a timer ticking for every job that has run.
            self._workflow.scheduling_settings.max_jobs_per_timespan = None
        with _stopping_on_error():
            products = {product.name: product for product in self.products.values()}.values()
            for product in products:
                for manifest in (*product.manifests, product.stamp):
                    if manifest.exists() and not layout.is_whole(manifest):
                        manifest.unlink()  # So that its rule runs again.
        return _for_snakemake(product.stamp for product in products)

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
        done = _for_snakemake(folder / f"{chunk}.shard-{i}-of-{spec.shards}" for i in shards)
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
        return _for_snakemake(path for node in nodes for path in node.paths())

    def made_from(self, wildcards: Any) -> list[str]:
        """For a study's report its aggregate; for a collection's page, all its studies' files."""
        product = self.products[wildcards.key]
        members = [product] if product.aggregate_key else self._studies()
        return _for_snakemake(
            m for each in members for m in each.manifests if m.parent.name != product.key
        )

    def published_from(self, wildcards: Any) -> list[str]:
        return _for_snakemake(self.products[wildcards.key].manifests)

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
            examine = checks.evidence if (checks := self._planning.checks) else None
            aggregate(study, finishes, product.findings.parent, examine)

    def report(self, wildcards: Any, log: Any) -> None:
        product = self.products[wildcards.key]
        write = resolve("rsel.report.pages:write_report")
        arguments = product.about, product.findings, product.manifests[-1].parent
        with self._job(log, f"report of {product.name}"):
            if self.programme.collection and self._planning.cores > 1:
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
            self._planning.lock()
            for notice in notices(self.programme):
                self._messages.say(notice)
            self.plan.write()
            remember_designs()
            for variant in self.programme.variants:
                problem, n0 = variant.problem, getattr(variant.procedure, "n0", None)
                if problem.runs and isinstance(n0, int) and not variant.procedure.fixed_sizes:
                    remember_n0(problem, n0)
        if self._workflow.non_local_exec:
            # Else every cluster job would parse the study file, in whatever state it then is.
            self._workflow.config_settings.configfiles = []
            if self._workflow.executor_plugin.name == "slurm":
                mind_forgotten_jobs()
        signal.signal(signal.SIGINT, self._interrupt)

    def finish(self) -> None:
        """Print the results, once, if they are all there."""
        self._planning.release()
        if Driver.current is self and self._is_real and "products" in vars(self):
            Driver.current = None
            if all(product.stamp.exists() for product in self.products.values()):
                self._planning.print_results(self._studies())

    def fail(self) -> None:
        self._planning.release()
        if interrupt.requested.is_set():
            standing = f" So far, {self._messages.standing}." if self._messages.standing else ""
            self._messages.say(f"Interrupted.{standing} Run the same command to go on from here.")

    def _studies(self) -> list[Product]:
        return [product for key, product in self.products.items() if key == product.aggregate_key]

    def _interrupt(self, *_: Any) -> None:
        interrupt.requested.set()
        self._messages.silence()
        raise KeyboardInterrupt


def _for_snakemake(paths: Iterable[Path]) -> list[str]:
    """Its rules' patterns have forward slashes on Windows too."""
    return list(dict.fromkeys(path.as_posix() for path in paths))


def _nearby(path: Path) -> Path:
    try:
        return Path(os.path.relpath(path))
    except ValueError:  # On another drive.
        return Path(path)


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
