"""Runs on a Dask cluster."""

import contextlib
import logging
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

import orsbench
from orsbench.engine.channel import Channel
from orsbench.engine.run import Runs
from orsbench.engine.settings import Settings
from orsbench.engine.workers.parcels import pack_policies, pack_trace, run_parcels
from orsbench.errors import OrsbenchError
from orsbench.policies.loading.spec import PolicySpec
from orsbench.trace.trace import Trace

_CONNECT_WITHIN_S = 5
_CHECK_EVERY_S = 5
_WAIT_FOR_WORKERS_S = 600
_log = logging.getLogger(__name__)


class ClusterPool:
    def __init__(
        self, address: str, specs: Sequence[PolicySpec], settings: Settings, points: int
    ) -> None:
        try:
            import distributed
        except ImportError:
            raise OrsbenchError('--scheduler needs Dask: pip install "orsbench[cluster]"') from None
        self._address, self._settings, self._points = address, settings, points
        self._policies = pack_policies(specs)
        if not address.strip():  # Dask would start a cluster of its own
            raise OrsbenchError("--scheduler is empty; give an address such as tcp://HOST:8786")
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_WITHIN_S, set_as_default=False
            )
            self.size = max(1, sum(self._client.nthreads().values()))
        except Exception as error:
            raise OrsbenchError(
                f"cannot reach a Dask scheduler at {address} ({error}); check that "
                "`dask scheduler` runs there, and give its address as tcp://HOST:8786"
            ) from error

    def share(self, trace: Trace, channel: Channel) -> Any:
        # A task and not scattered data, so that the scheduler can make it again if a worker dies.
        return self._submit(bytes, pack_trace(trace, self._settings))

    def submit(self, parcel: Any, spec: PolicySpec, seeds: range) -> Any:
        policy = self._policies[spec.label]
        return self._submit(run_parcels, orsbench.__version__, parcel, policy, seeds, self._points)

    def result(self, future: Any) -> Runs:
        unmanned_since = None
        try:
            while True:
                with contextlib.suppress(TimeoutError):
                    return future.result(_CHECK_EVERY_S)
                if threads := sum(self._client.nthreads().values()):
                    self.size, unmanned_since = threads, None
                elif unmanned_since is None:
                    unmanned_since = time.monotonic()
                    _log.info("waiting for a worker to join %s", self._address)
                elif time.monotonic() - unmanned_since > _WAIT_FOR_WORKERS_S:
                    raise OrsbenchError(f"{self._address} has no worker; start `dask worker`")
        except OrsbenchError:
            raise
        except (Exception, CancelledError) as error:
            raise self._failure(error) from error

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=2)

    def _submit(self, *task: Any) -> Any:
        try:
            return self._client.submit(*task, pure=False)
        except Exception as error:
            raise self._failure(error) from error

    def _failure(self, error: BaseException) -> OrsbenchError:
        return OrsbenchError(
            f"the cluster at {self._address} failed ({type(error).__name__}: {error}); check that "
            "it is up, and that its scheduler and workers have this Python and this orsbench"
        )
