"""Traces and policies as bytes, for workers that share no memory or disk with the caller."""

import io
import marshal
import pickle
from collections.abc import Sequence
from functools import lru_cache
from types import CodeType
from typing import Any

import cloudpickle

import orsbench
from orsbench.engine.channel import Channel
from orsbench.engine.run import Runs, run_seeds
from orsbench.engine.settings import Settings
from orsbench.errors import OrsbenchError
from orsbench.policies.loading.spec import PolicySpec
from orsbench.policies.loading.user_code import describe_failure
from orsbench.trace.trace import Trace


class _PolicyPickler(cloudpickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, CodeType):  # cloudpickle would drop the file name that errors quote
            return marshal.loads, (marshal.dumps(item),)
        return super().reducer_override(item)


def pack_trace(trace: Trace, settings: Settings) -> bytes:
    return pickle.dumps((trace, settings))


def pack_policies(specs: Sequence[PolicySpec]) -> dict[str, bytes]:
    """By label. A user's own modules travel as code, because they are not in `sys.modules`."""
    parcels = {}
    for spec in specs:
        parcel = io.BytesIO()
        try:
            _PolicyPickler(parcel).dump(spec)
        except Exception as error:
            raise OrsbenchError(
                f"policy {spec.label!r} cannot be sent to other processes ({error}); make that "
                "object in __init__, or run with --jobs 1"
            ) from error
        parcels[spec.label] = parcel.getvalue()
    return parcels


def run_parcels(version: str, trace: bytes, policy: bytes, seeds: range, points: int) -> Runs:
    """Runs on a worker."""
    if version != orsbench.__version__:
        raise OrsbenchError(
            f"a worker has orsbench {orsbench.__version__}; install {version} there"
        )
    return run_seeds(_channel(trace), _spec(policy), seeds, points)


@lru_cache(maxsize=2)
def _channel(parcel: bytes) -> Channel:
    return Channel(*pickle.loads(parcel))


@lru_cache(maxsize=256)
def _spec(parcel: bytes) -> PolicySpec:
    try:
        return pickle.loads(parcel)
    except Exception as error:
        raise OrsbenchError(
            f"a worker cannot load a policy ({describe_failure(error)}); install the packages "
            "that it imports on every worker"
        ) from error
