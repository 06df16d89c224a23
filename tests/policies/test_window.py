from collections import deque

import numpy as np
import pytest

from orsbench import Link, OrsbenchError
from orsbench.policies.parts.window import Window
from tests.policies.driving import A_RATES


def test_it_stays_a_queue_while_the_ring_wraps_and_grows():
    window, expected = Window(Link(A_RATES), "2s", columns=1), deque()
    gaps_s = np.concatenate([np.full(1500, 4e-3), np.full(9000, 4e-4)])
    for number, now in enumerate(gaps_s.cumsum()):
        while window.has_expired(now):
            assert window.rows[window.pop(), 0] == expected.popleft()
        window.rows[window.push(now), 0] = number
        expected.append(number)
    assert len(expected) == pytest.approx(5000, abs=1)


@pytest.mark.parametrize(
    ("length", "cause"),
    [("0.5", "add a unit"), ("0", "whole number"), ("-1s", "positive"), ("900h", "limit")],
)
def test_bad_lengths_are_refused(length, cause):
    with pytest.raises(OrsbenchError, match=cause):
        Window(Link(A_RATES), length, columns=1)
