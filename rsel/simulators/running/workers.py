"""Worker processes, which survive a crash of one of them and end with their parent."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

from rsel.base import interrupt
from rsel.simulators import tuning
from rsel.simulators.running.batches import start_worker

_THREAD_LIMIT_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class Workers:
    """A pool that runs tasks: the user's `executor`, or else `count` local processes.

    Local processes start on first use, and share `cores`. With an executor and no `count`, the
    count follows the executor's capacity as that changes.
    """

    def __init__(
        self, count: int | None, executor: Executor | None = None, cores: int | None = None
    ) -> None:
        self.is_own_pool = executor is None
        """Whether the workers are rsel's own processes, which see this disk and can be ended."""
        self.executor: Any = executor
        self._fixed_count = count
        self._cores = cores
        self._lock = threading.Lock()
        self._capacity = 1
        self._capacity_read_at = -math.inf

    @property
    def count(self) -> int:
        """Return how many tasks can run at once."""
        if self._fixed_count:
            return self._fixed_count
        if time.monotonic() - self._capacity_read_at > tuning.SECONDS_BETWEEN_WORKER_COUNTS:
            self._capacity = _capacity_of(self.executor)
            self._capacity_read_at = time.monotonic()
        return self._capacity

    @property
    def are_threads(self) -> bool:
        return isinstance(self.executor, futures.ThreadPoolExecutor)

    @property
    def threads(self) -> int | None:
        """Return how many threads BLAS and OpenMP may use in a worker; None if it is not local.

        A limit that the user has set stands.
        """
        if not self.is_own_pool:
            return None
        import loky

        users_limit = os.environ.get("OMP_NUM_THREADS", "")
        if users_limit.isdigit():
            return int(users_limit)
        cores = self._cores or loky.cpu_count()
        return max(cores // self.count, 1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a task. Local processes are started if there are none, or if one has crashed."""
        with self._lock:
            if not self.is_own_pool:
                return self.executor.submit(function, *arguments)
            if self.executor is not None:
                with suppress(futures.BrokenExecutor):
                    return self.executor.submit(function, *arguments)
            self.executor = self._start_processes()
            return self.executor.submit(function, *arguments)

    def stop(self) -> None:
        """End the local processes at once. The next task starts new ones."""
        with self._lock:
            if self.is_own_pool and self.executor is not None:
                self.executor.shutdown(kill_workers=True)
                self.executor = None

    def _start_processes(self) -> Executor:
        # Unlike the standard pool, loky's does not run the user's script again.
        import loky

        threads = str(self.threads)
        environment = {"PYTHONFAULTHANDLER": ""}
        for name in _THREAD_LIMIT_VARIABLES:
            if name not in os.environ:
                environment[name] = threads
        return loky.ProcessPoolExecutor(
            self.count, initializer=start_worker, initargs=(os.getpid(),), env=environment
        )


def first_done(pending: Iterable[Future[Any]], patience: float = math.inf) -> set[Future[Any]]:
    """Wait until a task ends, and return those that have; none after `patience` seconds.

    Ctrl-C ends the wait with its exception.
    """
    started = time.monotonic()
    while True:
        interrupt.check()
        done = futures.wait(pending, tuning.INTERRUPT_POLL_SECONDS, futures.FIRST_COMPLETED).done
        if done or time.monotonic() - started > patience:
            return done


def _capacity_of(executor: Any) -> int:
    """Return how many tasks an executor runs at once. Its interface has no way to ask."""
    dask_client = getattr(executor, "_client", None)
    if dask_client:
        return max(sum(dask_client.nthreads().values()), 1)
    max_workers = getattr(executor, "_max_workers", None)
    if max_workers:
        return max_workers
    return os.cpu_count() or 1
