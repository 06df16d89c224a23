"""The Bernoulli Kullback-Leibler divergence, and the confidence bounds that come from it."""

import math


def divergence(p: float, q: float) -> float:
    """The paper's I(p, q). Infinite when q is impossible: above 1, or certain against p."""
    if p == q:
        return 0.0
    if q >= 1.0 or q <= 0.0:
        return math.inf
    total = 0.0
    if p > 0.0:
        total += p * math.log(p / q)
    if p < 1.0:
        total += (1.0 - p) * math.log((1.0 - p) / (1.0 - q))
    return total


def exploration_level(count: int, c: float) -> float:
    """ln n + c ln ln n, with the second term held at 0 where it is negative or undefined."""
    level = math.log(count)
    return level + c * math.log(level) if c > 0.0 and level > 1.0 else level


def upper_bound(p: float, radius: float) -> float:
    """The largest q with I(p, q) <= radius."""
    if p >= 1.0 or radius <= 0.0:
        return p
    if p <= 0.0:
        return -math.expm1(-radius)
    # I(p, .) is convex, so Newton's method falls straight to the root from any point above it.
    q = upper_bound_ceiling(p, radius)
    if q > 0.99:
        q = min(q, 1.0 - (1.0 - p) * math.exp((p * math.log(p) - radius) / (1.0 - p)))
    while p < q < 1.0:
        step = (divergence(p, q) - radius) * q * (1.0 - q) / (q - p)
        q -= step
        # The error left is about this share, squared. The constant is for a step lost to rounding.
        if step <= 1e-7 * min(q - p, 1.0 - q) + 1e-15:
            break
    return q


def upper_bound_ceiling(p: float, radius: float) -> float:
    """At least `upper_bound`, with no logarithm. From I(p, q) >= (q - p)^2 / (2 max x(1 - x))."""
    if p >= 0.5:
        return min(1.0, p + math.sqrt(2.0 * radius * p * (1.0 - p)))
    wilson = _wilson_bound(p, 2.0 * radius)
    return wilson if wilson <= 0.5 else min(1.0, p + math.sqrt(0.5 * radius))


def upper_bound_floor(p: float, radius: float) -> float:
    """At most `upper_bound`, with no logarithm. From I(p, q) <= (q - p)^2 / (2 min x(1 - x))."""
    return min(p + math.sqrt(2.0 * radius * p * (1.0 - p)), _wilson_bound(p, 2.0 * radius))


def _wilson_bound(p: float, scale: float) -> float:
    """The q above p with (q - p)^2 = scale * q * (1 - q)."""
    spread = math.sqrt(scale * (p * (1.0 - p) + 0.25 * scale))
    return (p + 0.5 * scale + spread) / (1.0 + scale)
