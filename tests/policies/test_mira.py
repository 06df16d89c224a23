import pytest

from orsbench.wifi.rates import mcs_rates
from tests.policies.driving import MIMO_RATES, Script

# MCS 0 to 7 have one stream (13.5 to 135 Mbit/s), and 8 to 15 have two (27 to 270 Mbit/s).
MCS = [int(rate.label.partition("MCS")[2]) for rate in MIMO_RATES]


def settled(mcs, success=1.0, t0="1h"):
    """MiRA at `mcs`, with every rate just measured, so that no timer is due."""
    script = Script(f"mira:t0={t0}", MIMO_RATES, clock="packet", aggregate_frames=5)
    policy, rate = script.policy, MCS.index(mcs)
    policy.last_used_s[:] = 0
    policy.current = rate
    policy.average[rate] = MIMO_RATES[rate].mbps * success
    return script


def run(script, working, attempts):
    """The MCS of each attempt, when `working` maps an MCS to its success."""
    return [MCS[k] for k in script.run(lambda rate: working.get(MCS[rate], 0), attempts)]


def test_it_climbs_its_own_mode_then_enters_the_other_at_the_first_rate_that_could_win():
    script = Script("mira", MIMO_RATES)
    assert run(script, dict.fromkeys(range(16), 1), 13) == [*range(8), 12, 13, 14, 15, 15]


def test_a_rise_of_two_deviations_searches_up_until_a_probe_is_worse():
    working = {3: 1, 4: 1, 5: 0.4, 11: 0.2}
    assert run(settled(3, success=0.8), working, 5) == [3, 4, 5, 11, 4]


def test_a_fall_searches_down_while_a_slower_rate_could_win():
    working = {13: 0.2, 12: 0.4, 11: 1, 6: 1, 7: 0.2}
    assert run(settled(13), working, 6) == [13, 12, 11, 6, 7, 6]


def test_a_change_within_two_deviations_starts_nothing():
    script = settled(4)
    script.policy.deviation[MCS.index(4)] = 0.11 * 81
    assert run(script, {4: 0.8}, 2) == [4, 4]


def test_a_loss_free_link_with_no_deviation_starts_nothing():
    assert set(run(settled(4), {4: 1}, 50)) == {4}


def test_average_and_deviation_move_by_an_eighth_and_a_quarter():
    script, rate = settled(4), MCS.index(4)
    run(script, {4: 0.6}, 1)
    average = 81 * (7 / 8 + 0.6 / 8)
    assert script.policy.average[rate] == pytest.approx(average)
    assert script.policy.deviation[rate] == pytest.approx((average - 0.6 * 81) / 4)


def test_timers_probe_the_next_rate_up_and_the_other_modes_entry_but_nothing_slower():
    assert set(run(settled(4, t0="2ms"), {4: 1}, 300)) == {4, 5, 11}


def test_a_slower_rate_has_a_timer_when_it_could_win():
    assert run(settled(4, success=0.4, t0="2ms"), {4: 0.4, 3: 1}, 20)[-1] == 3


def test_the_probe_interval_doubles_up_to_1024_times_and_grows_with_loss():
    script, rate = settled(15, t0="2ms"), MCS.index(7)
    policy = script.policy
    for probes, loss, expected_s in [(0, 0.05, 0.002), (3, 0.3, 0.048), (40, 1, 20.48)]:
        policy.probes[rate], policy.loss[rate] = probes, loss
        assert policy.probe_interval_s(rate) == pytest.approx(expected_s)


def test_a_failing_neighbour_is_probed_ever_more_rarely():
    script = Script("mira", mcs_rates("ht", (1,), (40,)))
    times = []
    while script.now < 3:
        if script.attempt(lambda rate: rate <= 4) == 5:
            times.append(script.now)
    assert times[-1] - times[-2] == pytest.approx(2 * (times[-2] - times[-3]), rel=0.05)


def test_adopting_a_rate_clears_its_probe_count():
    script = settled(3, success=0.8)
    run(script, {3: 1, 4: 1}, 4)
    assert [script.policy.probes[MCS.index(mcs)] for mcs in (4, 5)] == [0, 1]


def test_with_three_modes_it_goes_on_while_the_best_improves():
    rates = mcs_rates("ht", (1, 2, 3), (40,))
    assert Script("mira", rates).run(1, 20)[-1] == len(rates) - 1


def test_single_frames_are_pooled_into_one_measurement():
    assert Script("mira:pool=4").run(1, 12) == [0] * 4 + [1] * 4 + [2] * 4
