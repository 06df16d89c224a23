"""One policy on one channel with one seed."""

import re
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from orsbench.engine import loop
from orsbench.engine.channel import Channel
from orsbench.errors import OrsbenchError
from orsbench.jit.marker import is_compiled
from orsbench.jit.native import NativeObject
from orsbench.jit.object_type import UnsupportedCodeError
from orsbench.policies.oracle import Oracle
from orsbench.policies.spec import PolicySpec
from orsbench.policies.user_code import describe_failure

# The loop returns to Python after this many attempts at most, so that it can be interrupted.
_BLOCK_ATTEMPTS = 1 << 14
_CHANNEL_STREAM, _POLICY_STREAM = range(2)


class StoppedError(Exception):
    """The run was told to stop."""


@dataclass(frozen=True)
class Run:
    """Running totals at evenly spaced times, the last of which is the end of the run.

    `expected_mbit` is what the same choices deliver on average, without the luck of the draw.
    """

    decisions: int
    delivered_mbit: np.ndarray
    expected_mbit: np.ndarray
    seconds_by_rate: np.ndarray
    inferred_share: float


def run_once(
    channel: Channel,
    spec: PolicySpec,
    seed: int,
    points: int = 1,
    stop: threading.Event | None = None,
) -> Run:
    try:
        return _run(channel, spec, seed, points, stop)
    except StoppedError:
        raise
    except (Exception, SystemExit) as error:
        cause = _explain(error, len(channel.link.rates))
        raise OrsbenchError(f"policy {spec.label!r} on {channel.facts.name}: {cause}") from error


def _run(
    channel: Channel, spec: PolicySpec, seed: int, points: int, stop: threading.Event | None
) -> Run:
    link = channel.link
    policy = spec.cls(link, _generator(seed, _POLICY_STREAM), **spec.arguments)
    if spec.cls is Oracle:
        policy.reveal(channel.best_rates, channel.bin_s)
    totals, counters = np.zeros(4), np.zeros(3, np.int64)
    seconds_by_rate = np.zeros(len(link.rates))
    block = np.empty(_BLOCK_ATTEMPTS)
    arguments: list[Any] = [block, totals, counters, seconds_by_rate]
    arguments += [channel.probability, channel.measured, channel.bin_s, channel.slot_s]
    arguments += [link.frames, link._frame_mbit, link._exchange_s, link._backoff_s]
    advance: Any = loop.advance
    if is_compiled(spec.cls):
        policy = NativeObject(policy, {id(link): channel.native_link})
    else:
        # Memory views give plain Python numbers, which are several times faster than numpy's.
        arguments = [item.data if isinstance(item, np.ndarray) else item for item in arguments]
        advance = loop.advance.py_func

    luck = _generator(seed, _CHANNEL_STREAM)
    uniforms, used = arguments.pop(0), _BLOCK_ATTEMPTS
    history = np.empty((points, len(totals) + len(seconds_by_rate)))
    for point in range(points):
        until_s = channel.duration_s * (point + 1) / points
        last_start_s = until_s - 1e-6 * channel.slot_s
        while totals[loop.NOW_S] < last_start_s:
            if stop is not None and stop.is_set():
                raise StoppedError
            if used == _BLOCK_ATTEMPTS:
                luck.random(out=block)
                used = 0
            used += advance(policy, last_start_s, uniforms[used:], *arguments)
        # The last attempt runs past the mark, so scale back to it.
        history[point] = np.concatenate([totals, seconds_by_rate]) * (until_s / totals[loop.NOW_S])
    return Run(
        int(counters[loop.DECISIONS]),
        history[:, loop.DELIVERED_MBIT],
        history[:, loop.EXPECTED_MBIT],
        history[:, len(totals) :],
        min(1.0, float(totals[loop.INFERRED_S] / totals[loop.NOW_S])),
    )


def _generator(seed: int, stream: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([stream, seed]))


def _explain(error: BaseException, rate_count: int) -> str:
    if isinstance(error, OrsbenchError):
        return str(error)
    if isinstance(error, UnsupportedCodeError | NumbaError | UnsupportedBytecodeError):
        return f"it cannot be compiled: {_compiler_complaint(error)}. Or remove @compiled."
    returned = [error.args[0]] if isinstance(error, loop.BadRateError) else _rate_in_loop(error)
    if returned:
        return f"select returned {returned[0]!r}, not an index from 0 to {rate_count - 1}"
    return describe_failure(error)


def _rate_in_loop(error: BaseException) -> list[object]:
    """What `select` returned, if the loop itself tripped over its type."""
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    if last is None or last.tb_frame.f_code is not loop.advance.py_func.__code__:
        return []
    variables = last.tb_frame.f_locals
    return [variables["rate"]] if not hasattr(variables.get("rate", 0), "__index__") else []


def _compiler_complaint(error: BaseException) -> str:
    """The innermost cause and place, out of numba's long report."""
    report = re.sub(r"\x1b\[\d*m", "", str(error))
    lines = [line.strip() for line in report.splitlines()]
    cause = next((line for line in lines if line and not line.startswith("Failed in")), "")
    place = re.search(r'File "(.+?)", line (\d+)', report)
    if place and place[1].endswith(loop.__name__.replace(".", "/") + ".py"):
        return (
            "select(now, retry) must always return an int, and update take (now, rate, sent, acked)"
        )
    return f"{place[1]}:{place[2]}: {cause.rstrip('.:')}" if place else cause.rstrip(".")
