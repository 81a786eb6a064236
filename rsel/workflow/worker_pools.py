"""The workers and stores that the jobs of one Snakemake process share."""

import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from typing import Any

from rsel.base.errors import RselError
from rsel.jobs.specs import Spec, read_problem
from rsel.models.streams import Stream
from rsel.sampling.simulator_source import SimulatedSource
from rsel.simulators.workers import Workers, first_done
from rsel.store.parts import close_writers
from rsel.study.simulator import experiment_of

_TRIES = 3


class WorkerPools:
    def __init__(self, cores: int, count_runs: Callable[[int, int], None]) -> None:
        self._count_runs = count_runs
        self._processes = Workers(cores)
        self._clients: list[Any] = []
        self._serving: tuple[Any, SimulatedSource, Workers] | None = None
        self.simulator_lock = threading.Lock()
        """One job at a time uses a user's simulator, so that no run is made twice."""

    def in_process(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call `function` in a worker process, again if that is killed."""
        for _ in range(_TRIES):
            (future,) = first_done([self._processes.submit(function, *arguments)])
            if not isinstance(future.exception(), BrokenExecutor):
                return future.result()
        raise RselError("a worker process was killed again and again; is memory short?")

    def simulator(self, spec: Spec, threads: int) -> SimulatedSource:
        """The source for a job. The last one is kept, as the next job mostly wants the same."""
        wanted = (spec.problem, spec.seed, spec.common, spec.dask_scheduler)
        if self._serving and self._serving[0] == wanted and self._serving[2].count >= threads:
            self._serving[1].refresh()
        else:
            self._stop_serving()
            workers = self._dask(spec) if spec.dask_scheduler else Workers(threads)
            experiment = experiment_of(read_problem(spec.problem))
            stream = Stream(spec.seed, 0, spec.common)
            source = SimulatedSource(experiment, stream, workers, self._count_runs)
            self._serving = wanted, source, workers
        return self._serving[1]

    def close(self) -> None:
        self._processes.stop()
        self._stop_serving()
        close_writers()

    def _stop_serving(self) -> None:
        if self._serving:
            self._serving[2].stop()
        while self._clients:
            self._clients.pop().close()
        self._serving = None

    def _dask(self, spec: Spec) -> Workers:
        try:
            from distributed import Client

            client = Client(spec.dask_scheduler, timeout=10, set_as_default=False)
        except ImportError:
            raise RselError(
                f"{spec.study}: dask_scheduler: install rsel with its [dask] extra"
            ) from None
        except (OSError, ValueError):
            raise RselError(
                f"{spec.study}: dask_scheduler: none answers at {spec.dask_scheduler}; start it"
            ) from None
        self._clients.append(client)
        return Workers(sum(client.nthreads().values()) or 1, client.get_executor(pure=False))
