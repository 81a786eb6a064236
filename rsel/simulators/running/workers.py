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
from rsel.simulators.running.batches import start_worker

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
SECONDS_BETWEEN_COUNTS = 0.5


class Workers:
    """`count` local processes that share `cores`, started on first use; or the user's `executor`.

    Without a `count`, it follows the executor's capacity as that changes.
    """

    def __init__(
        self, count: int | None, executor: Executor | None = None, cores: int | None = None
    ) -> None:
        self.is_local, self._given, self._cores = executor is None, count, cores
        self.executor: Any = executor
        self._lock, self._capacity, self._counted = threading.Lock(), 1, -math.inf

    @property
    def count(self) -> int:
        if not self._given and time.monotonic() - self._counted > SECONDS_BETWEEN_COUNTS:
            self._capacity, self._counted = _capacity(self.executor), time.monotonic()
        return self._given or self._capacity

    @property
    def are_threads(self) -> bool:
        return isinstance(self.executor, futures.ThreadPoolExecutor)

    @property
    def threads(self) -> int | None:
        """What BLAS and OpenMP may use in a local worker. A limit that the user has set stands."""
        if not self.is_local:
            return None
        import loky

        given = os.environ.get("OMP_NUM_THREADS", "")
        return (
            int(given)
            if given.isdigit()
            else max((self._cores or loky.cpu_count()) // self.count, 1)
        )

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._lock:
            if self.is_local:
                with suppress(futures.BrokenExecutor):
                    if self.executor is not None:
                        return self.executor.submit(function, *arguments)
                import loky

                threads = str(self.threads)
                limits = {name: threads for name in _THREAD_LIMITS if name not in os.environ}
                # Unlike the standard pool, loky's does not run the user's script again.
                self.executor = loky.ProcessPoolExecutor(
                    self.count,
                    initializer=start_worker,
                    initargs=(os.getpid(),),
                    env={"PYTHONFAULTHANDLER": ""} | limits,
                )
            return self.executor.submit(function, *arguments)

    def stop(self) -> None:
        """End the local processes at once. The next task starts new ones."""
        with self._lock:
            if self.is_local and self.executor is not None:
                self.executor.shutdown(kill_workers=True)
                self.executor = None


def first_done(pending: Iterable[Future[Any]], patience: float = math.inf) -> set[Future[Any]]:
    """Wait for at least one task, for so many seconds, or for Ctrl-C."""
    started = time.monotonic()
    while True:
        interrupt.check()
        done = futures.wait(pending, 0.2, futures.FIRST_COMPLETED).done
        if done or time.monotonic() - started > patience:
            return done


def _capacity(executor: Any) -> int:
    """How many tasks an executor runs at once; the interface has no way to ask."""
    if client := getattr(executor, "_client", None):
        return sum(client.nthreads().values()) or 1
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1
