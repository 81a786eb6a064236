"""One batch of a user's simulator, shared among jobs through the store of runs.

A shard is a job that makes its part of the batch and stores it. The stage itself runs after
its shards, and finds all its runs stored.
"""

from contextlib import suppress

from rsel.base.arrays import Floats, Ints
from rsel.jobs.chunks import advance, parent_states
from rsel.jobs.specs import Spec, read_problem
from rsel.models.streams import Stream
from rsel.sampling.source import RunRequest, Source
from rsel.simulators.simulated_source import SimulatedSource


def run_shard(spec: Spec, chunk: str, shard: int, source: SimulatedSource) -> None:
    """Store this shard's part of the runs that the stage is going to ask for."""
    problem = read_problem(spec.problem)
    for number, state in parent_states(spec, chunk):
        with suppress(_ShardDone):
            advance(spec, problem, _ShardSource(source, shard, spec.shards), number, state, None)


class _ShardDone(Exception):
    """Ends the stage once the shard's runs are stored."""


class _ShardSource(Source):
    """A source that makes its share of the first request, and then ends the stage."""

    def __init__(self, source: SimulatedSource, shard: int, shards: int) -> None:
        self._source = source
        self._share = (shard, shards)
        self.size = source.size
        self.space = source.space

    def numbers_of(self, points: Floats) -> Ints:
        return self._source.numbers_of(points)

    def prepare(self, stream: Stream, request: RunRequest) -> None:
        self._source.prepare(stream, request, self._share)

    def observe(self, stream: Stream, request: RunRequest) -> Floats:
        raise _ShardDone
