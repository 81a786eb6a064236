"""Ctrl-C for jobs in threads. Python gives the signal to the main thread alone, so they poll."""

import threading

requested = threading.Event()
"""Set by the main thread when Ctrl-C is pressed."""


def check() -> None:
    """Raise KeyboardInterrupt in the calling thread if Ctrl-C has been pressed."""
    if requested.is_set():
        raise KeyboardInterrupt
