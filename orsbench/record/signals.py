"""Turns the signals that end a program into a request, so that none lands amid a clean-up."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred_signals() -> Iterator[list[signal.Signals]]:
    """Yields the signals that have come so far. One that is ignored, as by nohup, stays so."""
    received: list[signal.Signals] = []
    ending = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT
    earlier = {
        number: signal.signal(number, lambda number, _: received.append(signal.Signals(number)))
        for number in ending
        if signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        yield received
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
