"""How many frames of an aggregate arrive, and how many the next one may then carry."""

from functools import cache
from typing import Any

import numpy as np

from orsbench.jit.kernel import kernel
from orsbench.jit.marker import compiled

_MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # of the Lehmer generator
_TRIAL_ATTEMPTS = 1000
# Aggregates of these shares of the window are simulated, and other sizes interpolated.
_TRIAL_SHARES = (1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 5 / 8, 3 / 4, 1)


def contagion(burst: float) -> float:
    """What one frame's fate adds to the weight of that fate for the next, as in Pólya's urn."""
    return burst / max(1.0 - burst, 1e-9)


def draw_successes(uniform: float, sent: int, success: float, contagion: float = 0.0) -> int:
    """A beta-binomial draw by inversion. A smaller `uniform` never gives fewer successes."""
    count_losses = success > 0.5  # walk through the rarer outcome, which takes fewer steps
    rare = 1.0 - success if count_losses else success
    left = uniform if count_losses else 1.0 - uniform
    mass = whole_power(1.0 - rare, sent)
    if contagion > 0.0 and left > mass:  # clustering can only add to the chance of none
        mass = 1.0
        for earlier in range(sent):
            mass *= 1.0 - rare / (1.0 + earlier * contagion)
    count = 0
    while left > mass and count < sent:
        left -= mass
        odds = (rare + count * contagion) / (1.0 - rare + (sent - count - 1) * contagion)
        mass *= odds * (sent - count) / (count + 1)
        count += 1
    return sent - count if count_losses else count


def all_lost_chance(frames: int, success: np.ndarray, burst: float) -> np.ndarray:
    return np.prod(1 - success[:, None] / (1 + np.arange(frames) * contagion(burst)), axis=1)


def whole_power(base: float, exponent: int) -> float:
    """Several times faster than `pow`, and the same compiled as in Python."""
    power = 1.0
    while exponent > 0:
        if exponent & 1:
            power *= base
        base = base * base
        exponent >>= 1
    return power


@compiled
class BlockAckWindow:
    """No frame may be sent that is `size` sequence numbers past the oldest one still missing."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.next_sequence = 0
        self.missing = 0
        # Of the missing frames, oldest first. They lead each aggregate until they arrive.
        self.sequences: Any = np.zeros(size, np.int64)

    def room(self) -> int:
        if self.missing == 0:
            return self.size
        return self.missing + self.size - (self.next_sequence - self.sequences[0])

    def settle(self, sent: int, acked: int, uniform: float) -> None:
        """The losses fall on frames that are picked at random, by the digits of `uniform`."""
        if acked == sent >= self.missing:
            self.missing = 0
            return
        sequences, missing = self.sequences, self.missing
        digits, losses, kept = int(uniform * (_MODULUS - 1)) + 1, sent - acked, 0
        for place in range(max(sent, missing)):
            digits = digits * _MULTIPLIER % _MODULUS
            if place >= sent or digits * (sent - place) < losses * _MODULUS:
                new_sequence = self.next_sequence + place - missing
                sequences[kept] = sequences[place] if place < missing else new_sequence
                kept += 1
                losses -= 1
        self.next_sequence += max(0, sent - missing)
        self.missing = kept


def through_window(
    frames: np.ndarray, success: np.ndarray, burst: float, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """By size of aggregate and by success: the mean frames sent, and how often all are lost."""
    sizes, shares = _trials(tuple(success), burst, size)
    kept, lost = (
        np.column_stack([np.interp(frames, sizes, column) for column in part.T]) for part in shares
    )
    return np.maximum(frames[:, None] * kept, 1), lost


@cache
def _trials(success: tuple[float, ...], burst: float, size: int) -> tuple[np.ndarray, np.ndarray]:
    """By trial, since the wait for the oldest of many frames has no closed form."""
    from orsbench.jit.native import NativeObject

    sizes = np.unique(np.ceil(size * np.array(_TRIAL_SHARES)).astype(np.int64))
    order = np.random.Generator(np.random.SFC64(0)).permutation(_TRIAL_ATTEMPTS)
    uniforms = (order + 0.5) / _TRIAL_ATTEMPTS
    shares = np.zeros((2, len(sizes), len(success)))
    window = NativeObject(BlockAckWindow(size))
    _try_the_window(window, sizes, np.array(success), contagion(burst), uniforms, shares)
    return sizes, shares


@kernel
def _try_the_window(
    window: Any,
    sizes: np.ndarray,
    success: np.ndarray,
    contagion: float,
    uniforms: np.ndarray,
    shares: np.ndarray,
) -> None:
    for row in range(len(sizes)):
        for column in range(len(success)):
            window.missing = total = lost = 0
            for uniform in uniforms:
                sent = min(sizes[row], window.room())
                acked = draw_successes(uniform, sent, success[column], contagion)
                window.settle(sent, acked, uniform)
                total, lost = total + sent, lost + (acked == 0)
            shares[0, row, column] = total / (sizes[row] * len(uniforms))
            shares[1, row, column] = lost / len(uniforms)
