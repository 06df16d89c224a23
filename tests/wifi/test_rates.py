import pytest

from orsbench import OrsbenchError
from orsbench.wifi.lookup import find_rate
from orsbench.wifi.rates import MCS_PHYS, legacy_rate, mcs_rate, mcs_rates


@pytest.mark.parametrize(
    ("settings", "mbps"),
    [
        (("ht", 0, 1, 20, 800), 6.5),
        (("ht", 7, 1, 20, 400), 72.22),
        (("ht", 7, 4, 40, 400), 600),
        (("vht", 9, 1, 80, 800), 390),
        (("vht", 9, 8, 160, 400), 6933.33),
        (("he", 0, 1, 20, 800), 8.60),
        (("he", 11, 1, 80, 800), 600.44),
        (("he", 11, 8, 160, 800), 9607.79),
        (("eht", 13, 1, 20, 800), 172.06),
        (("eht", 13, 1, 320, 800), 2882.35),
    ],
)
def test_speeds_match_the_standards_tables(settings, mbps):
    assert mcs_rate(*settings).mbps == pytest.approx(mbps, abs=0.005)


@pytest.mark.parametrize(
    "settings",
    [("vht", 9, 1, 20), ("vht", 6, 3, 80), ("ht", 8), ("ht", 0, 1, 80), ("he", 0, 1, 20, 400)],
)
def test_rates_outside_the_standard_are_refused(settings):
    with pytest.raises(OrsbenchError, match="has no MCS"):
        mcs_rate(*settings)


def test_every_rate_has_its_own_label_and_is_found_by_it():
    rates = [
        rate
        for name, phy in MCS_PHYS.items()
        for rate in mcs_rates(name, (1, 2), phy.subcarriers_by_width_mhz, phy.guards_ns)
    ]
    assert [find_rate(rates, rate.label.lower()) for rate in rates[::7]] == [
        *range(0, len(rates), 7)
    ]
    assert len({rate.label for rate in rates}) == len(rates)


def test_a_speed_that_two_rates_share_must_be_named():
    rates = mcs_rates("ht", (1, 2), (40,))
    assert rates[find_rate(rates, "13.5")].label == "HT40-MCS0"
    assert rates[find_rate(rates, "mcs15")].mbps == 270
    with pytest.raises(OrsbenchError, match="HT40-MCS3, HT40-MCS9"):
        find_rate(rates, "54")


def test_a_speed_may_be_rounded_but_not_to_another_rate():
    assert find_rate(mcs_rates("ht", (1,), (20,), (400,)), "72.2") == 7
    with pytest.raises(OrsbenchError, match="no rate '6'"):
        find_rate([legacy_rate(5.5)], "6")
