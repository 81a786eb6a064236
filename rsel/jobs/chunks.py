"""One job: a stage for a chunk of macroreplications, from files to a file."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from rsel.base import interrupt
from rsel.base.arrays import Floats
from rsel.base.errors import RselError, SimulatorError
from rsel.base.registry import resolve
from rsel.jobs import exact_means, layout
from rsel.jobs.specs import Spec, read_problem
from rsel.jobs.stage_files import Entry, read_states, write_states
from rsel.models.streams import Stream
from rsel.procedures.running import run_stage, time_left
from rsel.questions.question import Question
from rsel.sampling.recorded_source import RecordedSource
from rsel.sampling.sampler import Sampler, Tell
from rsel.sampling.source import ModelSource, Request, Source
from rsel.sampling.state import State
from rsel.study.problem import Problem

_RUNS_OF_AN_UNMET_BEST = 10


def run_chunk(
    spec: Spec, chunk: str, threads: int = 1, source: Source | None = None, tell: Tell | None = None
) -> None:
    """Run one stage for a chunk of macroreplications, and write their states.

    `source` is given for a user's simulator, whose workers and store outlive a job.
    """
    span, problem = layout.span_of(chunk), read_problem(spec.problem)
    path = layout.chunk_path(spec.stage, spec.key, span)
    if spec.stage == "truth":
        exact_means.solve(problem.new_model(), span, path)
        return
    source = source or _own_source(problem, threads)
    if spec.uses_simulator:  # A forecast speaks of one decision.
        source.least_forecast = 0.0 if span == (0, 1) else None
    states = _advanced(spec, chunk, problem, source, tell)
    if spec.stage == "finish":
        write_states(path, (_outcome(spec, problem, source, *each) for each in states))
    else:
        write_states(path, ((number, state, []) for number, state in states))


def _own_source(problem: Problem, threads: int) -> Source:
    if problem.model_class:
        first, *further = map(problem.new_model, range(len(problem.outputs)))
        return ModelSource(first, threads, further)
    if not problem.recorded:
        return _Unobserved(problem)
    source = RecordedSource(*problem.recorded)
    source.can_pair = not (problem.reading or {}).get("is_sorted")
    source.trusts_constants = "deterministic" in problem.settings.get("allow", ())
    return source


class _Unobserved(Source):
    """For the stages of a user's simulator that take no runs, and so need no workers."""

    def __init__(self, problem: Problem) -> None:
        self.size, self.space = problem.size, problem.unlisted

    def observe(self, stream: Stream, request: Request) -> Floats:
        raise AssertionError("a stage that makes runs must forecast their number")


def parent_states(spec: Spec, chunk: str) -> Iterator[tuple[int, State]]:
    """The states from which a chunk starts, with the numbers of their macroreplications."""
    span = layout.span_of(chunk)
    if spec.stage == "sample":
        return ((number, State()) for number in range(*span))
    return read_states(map(Path, spec.inputs[chunk]), span)


def _advanced(
    spec: Spec, chunk: str, problem: Problem, source: Source, tell: Tell | None
) -> Iterator[tuple[int, State]]:
    for number, state in parent_states(spec, chunk):
        state = advance(spec, problem, source, number, state, tell)
        interrupt.check()  # A stage that Ctrl-C cut short must not be stored as finished.
        yield number, state


def advance(
    spec: Spec, problem: Problem, source: Source, number: int, state: State, tell: Tell | None
) -> State:
    """Take one macroreplication through the stage. An error names the study."""
    stream, seconds = Stream(spec.seed, number, spec.common), time_left(spec.max_time, state)
    sampler = Sampler(source, stream, problem.goal, spec.max_samples, tell, seconds)
    try:
        return run_stage(spec.stage, resolve(spec.function), spec.options, state, sampler)
    except SimulatorError:
        raise
    except RselError as error:
        raise RselError(f"{spec.study}: {f'{spec.where}: ' * spec.is_named}{error}") from None


def _outcome(spec: Spec, problem: Problem, source: Source, number: int, state: State) -> Entry:
    """A finished state with its choice. Only the first macroreplication keeps its designs."""
    choice = [int(state.designs[state.selected])] if state.selected >= 0 else []
    if (asked := spec.options.get("question")) and not Question.from_data(asked).is_plain:
        choice = state.designs[state.chosen].tolist()
    elif problem.model_class and choice:
        exact = _truth(spec.problem, tuple(spec.truth))
        best = _sample_mean(
            exact.best, state, source, Stream(spec.seed, number, spec.common), problem.sign
        )
        state.measures.sample_opportunity_cost = state.means[state.selected] - best
        if exact.is_complete and len(state.designs) > 1:
            first, second = np.partition(exact.means(state.designs), 1)[:2]
            state.measures.lead = second - first
    if state.measures.subset_size is not None:
        choice += [d for d in state.designs[state.active].tolist() if d != choice[0]]
    if number:
        kept = ("n0", "samples", "spare_runs", "switches", "seconds", "stopped", "measures")
        points = state.points
        state = State(**{name: getattr(state, name) for name in kept})
        if space := problem.unlisted:  # Its designs have numbers only within a macroreplication.
            state.points = points.reshape(-1, len(space.region.columns))[choice].ravel()
            choice = list(range(len(choice)))
    return number, state, choice


def _sample_mean(design: int, state: State, source: Source, stream: Stream, sign: float) -> float:
    """A design's sample mean, from runs of its own, not counted, if the procedure made none."""
    if len(rows := np.flatnonzero((state.designs == design) & (state.counts > 0))):
        return float(state.means[rows[0]])
    request = Request(*np.array([[design], [0], [state.n0 or _RUNS_OF_AN_UNMET_BEST]]))
    return sign * float(source.observe(stream, request).mean())


@lru_cache(maxsize=4)
def _truth(problem: str, files: tuple[str, ...]) -> exact_means.ExactMeans:
    return exact_means.ExactMeans(read_problem(problem).new_model(), [Path(file) for file in files])
