import pytest

import orsbench
from tests.policies.driving import MIMO_RATES, Script


def test_it_starts_at_the_top_and_steps_down_after_four_failed_packets():
    assert Script("samplerate:tries=2").run(0, 24) == [7] * 8 + [6] * 8 + [5] * 8


def test_it_uses_the_lowest_rate_when_all_are_blocked():
    assert Script("samplerate:tries=1").run(0, 40)[28:] == [0] * 12


def test_it_samples_nothing_that_could_not_win():
    assert set(Script("samplerate").run(1, 200)) == {7}


def test_every_tenth_packet_samples_among_rates_that_could_win():
    script = Script("samplerate:tries=1,max_failures=1000")
    script.policy.update(0.0, 3, 1, 1)
    rates = script.run(lambda rate: rate <= 3, 400)
    assert set(rates[9::10]) == {4, 5, 6, 7}
    assert {rate for turn, rate in enumerate(rates) if turn % 10 != 9} == {3}


def test_a_block_holds_until_its_failures_leave_the_window():
    script = Script("samplerate:window=2s")
    script.run_until(lambda rate: rate <= 4, 0.5)
    assert set(script.run_until(1, 1.9)) == {4}
    assert script.run_until(1, 2.5)[-1] == 7


@pytest.mark.parametrize(("bar_use", "expected"), [("false", 7), ("true", 6)])
def test_a_run_of_failures_bars_the_current_rate_only_on_request(bar_use, expected):
    script = Script(f"samplerate:tries=1,bar_use={bar_use}")
    script.run(1, 100)
    assert script.run(0, 5) == [7, 7, 7, 7, expected]


def test_failed_packets_add_to_a_rates_cost():
    script = Script("samplerate:tries=1")
    for rate, acked in [(7, 1), (7, 0), (7, 0), (5, 1)]:
        script.policy.update(0.0, rate, 1, acked)
    assert script.attempt(1) == 5


def test_an_aggregate_fails_only_when_nothing_arrives():
    script = Script("samplerate", MIMO_RATES)
    script.run(1 / 30, 8)
    assert not script.policy.failure_run.any()


@pytest.mark.parametrize("clock", ["packet", "slot"])
def test_it_reaches_95_percent_of_the_oracle_in_the_papers_model(clock):
    table = orsbench.replay(["steep", "gradual", "lossy"], "samplerate", clock=clock, duration=30)
    assert (table.oracle_share > 0.95).all()
