"""Chances that follow from an uncertain probability of success."""

import math

from orsbench.policies.parts import kl

_MOST_LOG_ODDS = 14.0


def flattening(variance: float) -> float:
    """The mean of a logistic curve over a normal spread is nearly the curve, this much flatter."""
    return 1.0 / math.sqrt(1.0 + math.pi / 8 * variance)


def chance(log_odds: float) -> float:
    return 1.0 / (1.0 + math.exp(-min(max(log_odds, -_MOST_LOG_ODDS), _MOST_LOG_ODDS)))


def likelihood(sent: int, acked: int, success: float, doubt: float) -> float:
    """Up to a factor that depends on the outcome alone. `doubt` is 1 / (frames seen + 1)."""
    if sent == 1:
        return success if acked else 1.0 - success
    spread = 1.0 + doubt * (sent - 1)
    surprise = sent / spread * kl.divergence(acked / sent, success)
    return math.exp(-min(surprise, 50.0)) / math.sqrt(spread)
