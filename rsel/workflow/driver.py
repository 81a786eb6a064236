"""The workflow as Snakemake sees it: the files that each job needs, and what the job does."""

import json
import math
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar

from snakemake_interface_common.exceptions import WorkflowError

from rsel.base import interrupt
from rsel.base.errors import RselError, explained
from rsel.base.files import write_text
from rsel.base.names import printable
from rsel.base.registry import resolve
from rsel.jobs import chunks, layout
from rsel.jobs.plan import Plan
from rsel.jobs.shards import run_shard
from rsel.jobs.specs import Spec
from rsel.study.loading import Programme, load, notices
from rsel.study.remembered_designs import remember_designs
from rsel.study.remembered_n0 import remember_n0
from rsel.study.yaml_reader import read_overrides
from rsel.workflow.as_a_module import before_the_handlers, read_module, run_jobs_in_threads
from rsel.workflow.housekeeping import share_lock
from rsel.workflow.planning import Planning, usable_cores
from rsel.workflow.publishing import (
    Product,
    products_of,
    publish,
    publish_again,
    replacement_notice,
)
from rsel.workflow.slurm import mind_forgotten_jobs


class Driver:
    """What the Snakefile's rules call for their inputs, resources and work.

    The main process plans from the study; a cluster job knows only its spec file.
    """

    requested: ClassVar[dict[str, Any]] = {}
    """From `rsel run`: the `study` or how to `read` it, `config`, `quiet`, and any `planning`."""
    current: ClassVar["Driver | None"] = None

    def __init__(self, workflow: Any, module: Callable[[], Programme] | None) -> None:
        self._workflow, self._is_module = workflow, bool(module)
        self._specs: dict[tuple[str, str], Spec] = {}
        self._renewed: set[str] = set()
        self.inclusions = 0
        resources = workflow.resource_settings
        resources.cores = resources.cores or usable_cores()
        self._planning: Planning = self.requested.get("planning") or Planning(
            module or self.requested.get("read") or partial(load, *self._files_and_overrides()),
            resources.cores if resources.cores < sys.maxsize else usable_cores(),
            quiet=self.requested.get("quiet", False),
        )
        self._messages, self._pools = self._planning.messages, self._planning.pools
        self._messages.stand_in_for_snakemake()
        Driver.current = self

    @classmethod
    def included_in(cls, workflow: Any, config: dict[str, Any]) -> tuple["Driver", str]:
        """The workflow's driver, and a pattern for the names of the studies that it now gains."""
        module = None
        if not workflow.modifier.is_main_snakefile():
            module = partial(read_module, workflow.modifier, config)
            run_jobs_in_threads(lambda names: isinstance(names.get("driver"), cls))
        is_first = not (cls.current and cls.current._workflow is workflow)
        driver = cls(workflow, module) if is_first else cls.current
        assert driver
        driver.inclusions += 1
        if not workflow.is_main_process:  # It makes only stages, and reads no study.
            return driver, f"unused-{driver.inclusions}"
        with _stopping_on_error():  # A bad study stops here, before any job.
            added = driver.programme
            if module and not is_first:
                driver._planning.introduce(added := driver.programme.joined(module()))
        return driver, "|".join(map(re.escape, added.names))

    def _files_and_overrides(self) -> tuple[list[Path], dict[str, Any]]:
        given = self._workflow.config_settings
        paths = [self.requested["study"]] if self.requested.get("study") else []
        paths += map(_nearby, given.configfiles)
        # Snakemake's own reading of --config turns nested values into text.
        entries = self.requested.get("config") or _config_entries(given)
        with _stopping_on_error():
            overrides = read_overrides(entries) if self._workflow.is_main_process else {}
        return paths or [Path(self._workflow.basedir) / "config" / "config.yaml"], overrides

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

    def targets(self, names: str) -> Callable[[Any], list[str]]:
        """An input function for the stamps of the studies whose names fit that pattern."""

        def stamps(wildcards: Any) -> list[str]:
            own = (each for name, each in self._by_name.items() if re.fullmatch(names, name))
            return _for_snakemake(product.stamp for product in own)

        return stamps

    def result_inputs(self, wildcards: Any) -> list[str]:
        """Snakemake goes by the files' times, so a result that is stale gets a newer input."""
        product = self._by_name[wildcards.name]
        if not (product.request.exists() and product.stamp.exists()):
            if not (self._is_real or product.stamp.parent.exists()):
                return _for_snakemake([product.stamp])
            if product.name not in self._renewed:
                self._renewed.add(product.name)
                write_text(product.request, product.key)
        return _for_snakemake([product.stamp, product.request])

    @cached_property
    def _by_name(self) -> dict[str, Product]:
        """The products. What is left of them that is not whole is removed, to be made again."""
        if self._workflow.local_exec and self._workflow.scheduling_settings and not self._is_module:
            # Snakemake's rate limiter leaves a timer ticking for every job that has run.
            self._workflow.scheduling_settings.max_jobs_per_timespan = None
        with _stopping_on_error():
            products = {product.name: product for product in self.products.values()}
            for product in products.values():
                for manifest in (*product.manifests, product.stamp):
                    if manifest.exists() and not layout.is_whole(manifest):
                        manifest.unlink()
        if self._is_module and self._is_real:  # Snakemake calls no handler of a module.
            self.start()
            share_lock()
            before_the_handlers(self._workflow, self._planning.release, self.fail)
        return products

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
                with self._pools.simulator(spec, threads) as source:
                    chunks.run_chunk(spec, chunk, source=source, tell=self._messages.tell)
            elif spec.in_process_pool:
                self._pools.in_process(chunks.run_chunk, spec, chunk, threads)
            else:
                chunks.run_chunk(spec, chunk, threads, tell=self._messages.tell)

    def run_shard(self, wildcards: Any, threads: int, output: Any, log: Any) -> None:
        spec = self.spec(wildcards.stage, wildcards.key)
        with self._job(log, f"shard {wildcards.shard} of {spec.stage} of {spec.where}"):
            with self._pools.simulator(spec, threads) as source:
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
            write = resolve("rsel.report.verdict_page:write_verdicts")
            write(product.about, studies, product.manifests[0].parent)

    def publish(self, wildcards: Any, log: Any) -> None:
        product = self.products[wildcards.key]
        nodes = [node for chain in self.plan.chains.get(product.name, []) for node in chain]
        nodes += [node.truth for node in nodes if node.truth]
        used = [("publish", product.key), *((node.spec.stage, node.spec.key) for node in nodes)]
        used += [("problem", node.spec.problem) for node in nodes]
        with self._job(log, f"publish {product.name}"):
            publish(product, [layout.folder(*each) for each in used])

    def result(self, wildcards: Any, log: Any) -> None:
        with self._job(log, f"{wildcards.file} of {wildcards.name}"):
            publish_again(self._by_name[wildcards.name], wildcards.file)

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
            replaced = filter(None, map(replacement_notice, self._studies()))
            for notice in (*notices(self.programme), *replaced):
                self._messages.say(notice)
            self.plan.write()
            remember_designs()
            for variant in self.programme.variants:
                problem, n0 = variant.problem, getattr(variant.procedure, "n0", None)
                if problem.runs and isinstance(n0, int) and not variant.procedure.fixed_sizes:
                    remember_n0(problem, n0)
        if self._workflow.non_local_exec:
            if not self._is_module:  # Else every job would parse the study file, edited or not.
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
            standing = f" {self._messages.standing}." if self._messages.standing else ""
            self._messages.say(f"Interrupted.{standing} Run the same command to go on from here.")
            self._planning.report_so_far()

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
