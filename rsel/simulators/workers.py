"""Worker processes, which survive a crash of one of them and end with their parent."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

from rsel.base import interrupt
from rsel.simulators.batches import start_worker


class Workers:
    """`count` local processes, started on first use, or the user's own `executor`."""

    def __init__(self, count: int, executor: Executor | None = None) -> None:
        self.count, self.is_local = count, executor is None
        self.executor: Any = executor
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._lock:
            if self.is_local:
                with suppress(futures.BrokenExecutor):
                    if self.executor is not None:
                        return self.executor.submit(function, *arguments)
                import loky

                # Unlike the standard pool, loky's does not run the user's script again.
                self.executor = loky.ProcessPoolExecutor(
                    self.count,
                    initializer=start_worker,
                    initargs=(os.getpid(),),
                    env={"PYTHONFAULTHANDLER": ""},
                )
            return self.executor.submit(function, *arguments)

    def stop(self) -> None:
        """End the local processes at once. The next task starts new ones."""
        with self._lock:
            if self.is_local and self.executor is not None:
                self.executor.shutdown(kill_workers=True)
                self.executor = None


def first_done(pending: Iterable[Future[Any]]) -> set[Future[Any]]:
    """Wait for at least one task, or for Ctrl-C."""
    while True:
        interrupt.check()
        if done := futures.wait(pending, 0.2, futures.FIRST_COMPLETED).done:
            return done
