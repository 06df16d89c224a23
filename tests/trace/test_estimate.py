import numpy as np
import pytest

from orsbench.trace.estimate import estimate
from orsbench.trace.observations import Counts
from orsbench.wifi.rates import mcs_rate
from tests.policies.driving import A_RATES


def estimated(attempts, successes, bin_s=None, rates=A_RATES):
    attempts, successes = np.atleast_2d(attempts, successes)
    return estimate(Counts(tuple(rates[: attempts.shape[1]]), attempts, successes, ()), bin_s)


def test_ample_data_win_over_the_assumption_that_success_falls():
    probability = estimated([900, 900, 900], [900, 90, 810]).probability
    assert probability[0] == pytest.approx([1, 0.1, 0.9], abs=0.01)


def test_thin_data_lean_on_the_rates_beside_them():
    probability, measured = estimated([900, 2, 900], [900, 0, 810])
    assert probability[0, 1] == pytest.approx(0.9, abs=0.06)
    assert list(measured[0]) == [True, False, True]


def test_other_modes_put_no_bound_on_a_rate():
    rates = [mcs_rate("ht", 0, 2), mcs_rate("ht", 3, 1)]
    assert estimated([4, 900], [0, 900], rates=rates).probability[0, 0] < 0.5


def test_times_far_from_any_attempt_are_inferred():
    attempts = np.zeros((100, 1), int)
    attempts[:10] = attempts[-10:] = 50
    probability, measured = estimated(attempts, attempts * 4 // 5, bin_s=0.1)
    assert probability == pytest.approx(0.8, abs=0.01)
    assert list(np.flatnonzero(~measured)) == list(range(15, 85))
