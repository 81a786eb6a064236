"""Ctrl-C for jobs in threads, which never receive the signal themselves."""

import threading

requested = threading.Event()


def check() -> None:
    """Raise KeyboardInterrupt here if Ctrl-C has been pressed."""
    if requested.is_set():
        raise KeyboardInterrupt
