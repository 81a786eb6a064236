"""The keyed stages of a workflow, cut into jobs.

A stage's key is a hash of its parent's key, its own options and the source that it
runs, so variants share what they have in common and no result is ever stale.
"""

import math
from dataclasses import dataclass
from pathlib import Path

from rsel.base import limits
from rsel.base.errors import RselError
from rsel.base.hashing import digest, source_digest
from rsel.base.registry import name_of
from rsel.jobs import layout
from rsel.jobs.layout import Span
from rsel.jobs.specs import Spec, write_problem
from rsel.models.base import is_complete
from rsel.procedures.stages.stage import Stage
from rsel.study.loading import Study
from rsel.study.problem import Problem
from rsel.study.variants import Variant

_RUNNER = "rsel.jobs.chunks"
_PYTHON_SECONDS = {
    "sample": 1e-4,
    "simulate": 2e-4,
    "allocate": 1e-3,
    "screen": 2e-4,
    "finish": 1e-3,
}
_CLUSTER_JOB_SECONDS = 300
_CLUSTER_THREADS = 16
_CLUSTER_SHARDS = 250


@dataclass
class Node:
    """One keyed stage of the plan, which all variants that need it share."""

    spec: Spec
    problem: Problem
    parent: "Node | None"
    count: int = 0
    """The macroreplications, or designs to solve, that it must cover."""
    simulation_seconds: float = 0.0
    is_shardable: bool = False
    chunk_size: int | None = None
    shards: int | None = None
    truth: "Node | None" = None

    def __post_init__(self) -> None:
        self.spans: list[Span] = []
        self.on_disk: list[Span] = []

    def paths(self, span: Span | None = None) -> list[Path]:
        """The files that cover `span`, or all."""
        start, stop = span or (0, self.count)
        covering = [own for own in self.spans if own[0] < stop and own[1] > start]
        return [layout.chunk_path(self.spec.stage, self.spec.key, own) for own in covering]


class Plan:
    """All the stages that some studies need, and the chunks in which each is made."""

    def __init__(self, studies: list[Study], cores: int = 1, on_cluster: bool = False) -> None:
        self._cores, self._on_cluster = cores, on_cluster
        self.nodes: dict[tuple[str, str], Node] = {}
        self.chains = {s.name: [self._chain(s, variant) for variant in s.variants] for s in studies}
        self._work = sum(node.spec.seconds * node.count for node in self.nodes.values())
        # Children first: a chunk on disk may reach further than this run needs.
        for node in reversed(self.nodes.values()):
            self._cut(node)
        if sum(len(node.spans) * node.spec.shards for node in self.nodes.values()) > limits.JOBS:
            raise _too_many_jobs(studies[0].path)
        for node in self.nodes.values():
            node.spec.truth = [p.as_posix() for p in node.truth.paths()] if node.truth else []
            node.spec.inputs = {
                layout.chunk_name(span): [p.as_posix() for p in node.parent.paths(span)]
                if node.parent
                else []
                for span in node.spans
            }
        self._choose_process_pool()

    def write(self) -> None:
        """Put on disk all that the jobs read."""
        for problem in {node.problem.key: node.problem for node in self.nodes.values()}.values():
            write_problem(problem)
        for node in self.nodes.values():
            node.spec.write()

    def _chain(self, study: Study, variant: Variant) -> list[Node]:
        truth = self._truth(variant.problem)
        chain: list[Node] = []
        for stage in variant.stages:
            parent = chain[-1] if chain else None
            key = _key(stage, variant, parent)
            if (stage.name, key) not in self.nodes:
                self.nodes[stage.name, key] = _node(stage, key, study, variant, parent)
            chain.append(self.nodes[stage.name, key])
            chain[-1].count = max(chain[-1].count, variant.settings.macroreplications)
        chain[-1].truth = truth
        return chain

    def _truth(self, problem: Problem) -> Node | None:
        if not (problem.model and problem.model.solved):
            return None
        # The means do not depend on how long a run runs.
        shape = {
            k: v
            for k, v in problem.settings.items()
            if k not in ("warmup", "jobs", "output", "units")
        }
        key = digest(shape, source_digest(type(problem.model).__module__, "rsel.jobs.exact_means"))
        spec = Spec(
            "truth", key, problem.key, seconds=problem.model.solving_seconds, megabytes=2000
        )
        count = problem.size if is_complete(problem.model) else 1
        return self.nodes.setdefault(("truth", key), Node(spec, problem, None, count))

    def _cut(self, node: Node) -> None:
        """Cover the node with the chunks on disk, and cut the gaps into jobs."""
        spec = node.spec
        node.on_disk = layout.whole_chunks(spec.stage, spec.key)
        size = node.chunk_size or self._chunk_size(node)
        if node.count > size * limits.JOBS:
            raise _too_many_jobs(Path(spec.study))
        position = 0
        while position < node.count:
            covering = [span for span in node.on_disk if span[0] <= position < span[1]]
            later = [start for start, _ in node.on_disk if start > position]
            stop = min(position + size, node.count, *later)
            node.spans.append(
                max(covering, key=lambda span: span[1]) if covering else (position, stop)
            )
            position = node.spans[-1][1]
        if node.parent:
            node.parent.count = max(node.parent.count, position)
        self._share_out(node, node.simulation_seconds * min(size, node.count))

    def _chunk_size(self, node: Node) -> int:
        total = node.spec.seconds * node.count
        if self._on_cluster:
            seconds = max(_CLUSTER_JOB_SECONDS, total / 2000)
        elif node.problem.simulator:  # Its jobs take all cores, and the store keeps their progress.
            return 100
        else:  # Short enough to keep all cores busy to the end, and to lose little if stopped.
            seconds = max(min(self._work / (30 * self._cores), 5), 0.3, total / 2000)
        chunks = math.ceil(total / seconds)
        return max(1, math.ceil(node.count / chunks))

    def _share_out(self, node: Node, seconds: float) -> None:
        """Give threads and shards to jobs that simulate for so many `seconds` each."""
        spec, simulator = node.spec, node.problem.simulator
        if self._on_cluster:
            jobs_worth = math.ceil(seconds / _CLUSTER_JOB_SECONDS)
            spec.threads = max(1, min(jobs_worth, self._cores, _CLUSTER_THREADS))
            shards = min(math.ceil(jobs_worth / spec.threads), _CLUSTER_SHARDS)
        else:
            is_large = seconds > 1 and node.count < self._cores
            spec.threads, shards = self._cores if seconds and (simulator or is_large) else 1, 1
        if node.is_shardable and simulator and not spec.dask_scheduler:
            spec.shards = node.shards or shards

    def _choose_process_pool(self) -> None:
        """Threads share the GIL, so jobs that are mostly Python go to processes, if many."""
        bound = [
            node
            for node in self.nodes.values()
            if node.problem.model_class and node.simulation_seconds < node.spec.seconds * 0.8
        ]
        work = sum(
            node.spec.seconds * (stop - start)
            for node in bound
            for start, stop in set(node.spans) - set(node.on_disk)
        )
        for node in bound:
            node.spec.in_process_pool = work > 8 and self._cores > 1 and not self._on_cluster


def _key(stage: Stage, variant: Variant, parent: Node | None) -> str:
    problem, settings = variant.problem, variant.settings
    if parent:
        context: list[object] = [parent.spec.key, problem.key, settings.common_random_numbers]
    else:  # Which designs are drawn does not depend on what they simulate.
        context = [problem.key if problem.unlisted else problem.size, settings.seed]
    source = source_digest(stage.function.__module__, _RUNNER)
    caps = stage.max_samples, stage.max_time
    return digest(context, name_of(stage.function), stage.options, caps, source)


def _node(stage: Stage, key: str, study: Study, variant: Variant, parent: Node | None) -> Node:
    problem, designs = variant.problem, variant.procedure.entrants(variant.problem.size)
    samples = min(stage.samples, stage.max_samples or limits.SAMPLES_UNASKED)
    listed = 0 if problem.unlisted else problem.size
    stored_bytes = 16 * samples if problem.simulator else 0
    spec = Spec(
        stage.name,
        key,
        problem.key,
        name_of(stage.function),
        stage.options,
        stage.max_samples,
        variant.settings.seed,
        variant.settings.common_random_numbers,
        max_time=stage.max_time,
        study=str(study.path),
        where=variant.title,
        is_named=variant.is_named or bool(variant.swept),
        seconds=samples * problem.seconds
        + max(_PYTHON_SECONDS[stage.name], stage.own_seconds)
        + designs * 3e-7,
        uses_simulator=bool(samples and problem.simulator),
        megabytes=1000 + (1000 * designs + 10 * listed + stored_bytes) // 2**20,
        spare_runs=study.file.spare_runs,
        dask_scheduler=study.file.dask_scheduler,
    )
    return Node(
        spec,
        problem,
        parent,
        simulation_seconds=samples * problem.seconds,
        is_shardable=stage.one_batch,
        chunk_size=study.file.chunk_size,
        shards=study.file.shards,
    )


def _too_many_jobs(study: Path) -> RselError:
    return RselError(
        f"{study}: needs more than the limit of {limits.JOBS:,} jobs; "
        "raise chunk_size or split the study"
    )
