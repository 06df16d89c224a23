"""Runs in local processes, which plain Python policies need in order to use several cores."""

import logging
import signal
import sys
from collections.abc import Sequence
from concurrent.futures import Future

import loky

import orsbench
from orsbench.engine.channel import Channel
from orsbench.engine.run import Runs
from orsbench.engine.settings import Settings
from orsbench.engine.workers.parcels import pack_policies, pack_trace, run_parcels
from orsbench.errors import OrsbenchError
from orsbench.policies.loading.spec import PolicySpec
from orsbench.trace.trace import Trace

_DIED = "a worker process died, perhaps out of memory or in a policy's own code; try --jobs 1"


class ProcessPool:
    def __init__(
        self, size: int, specs: Sequence[PolicySpec], settings: Settings, points: int
    ) -> None:
        self.size = size
        self._settings, self._points = settings, points
        self._policies = pack_policies(specs)
        level = logging.getLogger("orsbench").getEffectiveLevel()
        self._executor = loky.ProcessPoolExecutor(size, initializer=_start, initargs=(level,))

    def share(self, trace: Trace, channel: Channel) -> bytes:
        return pack_trace(trace, self._settings)

    def submit(self, parcel: bytes, spec: PolicySpec, seeds: range) -> Future[Runs]:
        task = orsbench.__version__, parcel, self._policies[spec.label], seeds, self._points
        try:
            return self._executor.submit(run_parcels, *task)
        except loky.BrokenProcessPool as error:
            raise OrsbenchError(_DIED) from error

    def result(self, future: Future[Runs]) -> Runs:
        try:
            return future.result()
        except loky.BrokenProcessPool as error:
            raise OrsbenchError(_DIED) from error

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


def _start(log_level: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C, and ends the workers
    sys.stdout = sys.stderr  # what a policy prints must not mix with the results
    logger = logging.getLogger("orsbench")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(log_level)
