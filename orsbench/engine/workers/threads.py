"""Runs on threads, which start at once. Compiled policies release the interpreter's lock."""

import threading
from concurrent.futures import Future
from queue import SimpleQueue

from orsbench.engine.channel import Channel
from orsbench.engine.run import Runs, run_seeds
from orsbench.policies.loading.spec import PolicySpec
from orsbench.trace.trace import Trace

_STOP_WITHIN_S = 1.0


class ThreadPool:
    """The standard library's pool would wait at exit for a policy that never returns."""

    def __init__(self, size: int, points: int) -> None:
        self.size = size
        self._points = points
        self._stop = threading.Event()
        self._tasks: SimpleQueue[tuple[Future[Runs], Channel, PolicySpec, range] | None]
        self._tasks = SimpleQueue()
        self._threads = [threading.Thread(target=self._work, daemon=True) for _ in range(size)]
        for thread in self._threads:
            thread.start()

    def share(self, trace: Trace, channel: Channel) -> Channel:
        return channel

    def submit(self, parcel: Channel, spec: PolicySpec, seeds: range) -> Future[Runs]:
        future: Future[Runs] = Future()
        self._tasks.put((future, parcel, spec, seeds))
        return future

    def result(self, future: Future[Runs]) -> Runs:
        return future.result()

    def close(self) -> None:
        self._stop.set()
        for _ in self._threads:
            self._tasks.put(None)
        for thread in self._threads:
            thread.join(_STOP_WITHIN_S / self.size)

    def _work(self) -> None:
        while (task := self._tasks.get()) is not None and not self._stop.is_set():
            future, channel, spec, seeds = task
            try:
                future.set_result(run_seeds(channel, spec, seeds, self._points, self._stop))
            except BaseException as error:
                future.set_exception(error)
