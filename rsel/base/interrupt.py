"""Ctrl-C for jobs in threads, which never receive the signal themselves."""

import threading

requested = threading.Event()


def check() -> None:
    if requested.is_set():
        raise KeyboardInterrupt
