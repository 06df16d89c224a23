"""Thompson sampling, CoTS, UTS and IMED-UB."""

import math

import numpy as np
import pytest
from scipy.special import rel_entr

import orsbench
from orsbench import Link
from orsbench.policies.parts.break_even import BreakEven
from tests.policies.driving import A_RATES, MIMO_RATES, Compiled, Script, build

DRAWS = 20_000
MBPS = np.array([rate.mbps for rate in A_RATES])


def shares_chosen(spec, acked, lost):
    policy = build(spec, Link(A_RATES[2:6], clock="slot"))
    for rate in range(4):
        policy.update(0.0, rate, acked[rate] + lost[rate], acked[rate])
    fast = Compiled(policy)
    return np.bincount([fast.select(0.0, 0) for _ in range(DRAWS)], minlength=4) / DRAWS


@pytest.mark.parametrize("spec", ["thompson", "cots"])
def test_choices_follow_the_posterior_as_rejection_sampling_draws_it(spec):
    acked, lost = np.array([9, 2, 3, 0]), np.array([1, 2, 3, 2])
    draws = np.random.default_rng(5).beta(1 + acked, 1 + lost, (400_000, 4))
    if spec == "cots":
        draws = draws[(np.diff(draws) <= 0).all(axis=1)]
    expected = np.bincount((draws * MBPS[2:6]).argmax(axis=1)) / len(draws)
    assert shares_chosen(spec, acked, lost) == pytest.approx(expected, abs=0.015)


def test_cots_survives_rates_that_contradict_its_order():
    assert shares_chosen("cots", [9000, 100, 9000, 10], [10, 9000, 100, 9000])[3] == 0


@pytest.mark.parametrize(("spec", "kept"), [("thompson", math.exp(-2)), ("thompson:decay=0", 1)])
def test_thompson_fades_every_rate(spec, kept):
    policy = build(spec, Link(A_RATES))
    policy.update(1.0, 2, 30, 20)
    policy.update(3.0, 5, 1, 1)
    assert (policy.successes[2], policy.failures[2]) == pytest.approx((20 * kept, 10 * kept))


def test_uts_stays_beside_the_leader_and_forces_it_every_third_turn():
    script = Script("uts", clock="slot")
    assert script.run(lambda rate: rate == 3, 8) == list(range(8))
    rates = [script.policy.select(0.0, 0) for _ in range(300)]
    assert set(rates[::3]) == {3}
    assert set(rates) == {2, 3, 4}


def test_imed_ub_decides_as_its_formula():
    luck, success = np.random.default_rng(2), orsbench.load_trace("lossy").probability[0]
    policy, sent, acked = build("imed-ub", Link(A_RATES, clock="slot")), np.zeros(8), np.zeros(8)
    for step in range(3000):
        rate = policy.select(0.0, 0)
        if step >= 8:
            mean = acked / sent
            leader = (mean * MBPS).argmax()
            needed = mean[leader] * MBPS[leader] / MBPS
            index = sent * (rel_entr(mean, needed) + rel_entr(1 - mean, 1 - needed)) + np.log(sent)
            index[(abs(np.arange(8) - leader) > 1) | (needed >= 1)] = np.inf
            index[leader] = np.log(sent[leader])
            assert index[rate] == pytest.approx(index.min()), step
        outcome = int(luck.random() < success[rate])
        sent[rate], acked[rate] = sent[rate] + 1, acked[rate] + outcome
        policy.update(0.0, rate, 1, outcome)


@pytest.mark.parametrize("rates", [A_RATES, MIMO_RATES])
def test_break_even_inverts_goodput(rates):
    link = Link(rates)
    break_even = BreakEven(link)
    for rate in range(len(rates)):
        for success in 0.3, 0.6, 0.95:
            found = break_even.success(rate, link.goodput(rate, success))
            assert found == pytest.approx(success, abs=0.002)


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("thompson:decay=0", [968, 2696, 2425]),
        ("uts", [350, 992, 2665]),
        ("imed-ub", [346, 1083, 2236]),
        ("cots", [515, 2220, 2077]),
    ],
)
def test_regret_agrees_with_an_independent_simulation(spec, expected):
    """Both means have standard errors of up to 7%, because regret has a heavy tail."""
    found = orsbench.replay(["steep", "gradual", "lossy"], spec, slots=10_000, seeds=150)
    assert found.regret.tolist() == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("name", ["cots", "uts", "imed-ub"])
def test_a_window_lets_a_bandit_follow_a_change(name):
    script = Script(f"{name}:window=200", clock="slot")
    script.run(lambda rate: rate <= 2, 600)
    assert script.run(1, 1200)[-200:].count(7) > 190
