import numpy as np
import pytest

from orsbench.wifi.error_model import frame_success, success_table
from orsbench.wifi.rates import legacy_rate, mcs_rate


@pytest.mark.parametrize(
    ("mbps", "snr_db", "ns3"),
    [
        (6, 4, 0.885),
        (9, 7, 0.918),
        (18, 9.5, 0.623),
        (24, 13, 0.495),
        (48, 21, 0.649),
        (54, 22, 0.41),
    ],
)
def test_success_equals_ns3s(mbps, snr_db, ns3):
    assert frame_success(legacy_rate(mbps).modulation, snr_db, 2000) == pytest.approx(ns3, abs=1e-3)


@pytest.mark.parametrize(("mcs", "snr_db"), [(7, 23.15), (9, 29.04), (11, 34.91), (13, 40.79)])
def test_the_half_way_points_of_the_high_modulations(mcs, snr_db):
    table = success_table([mcs_rate("eht", mcs, 1)], np.array([snr_db]), 0, 0)
    assert table[0, 0] == pytest.approx(0.5, abs=0.01)


def test_width_and_streams_each_cost_3_db_and_imbalance_its_own():
    narrow = success_table([mcs_rate("vht", 4, 1, 20)], np.array([16.0]), 5, 2)
    wide = success_table([mcs_rate("vht", 4, 2, 40)], np.array([16 + 6.02 + 5]), 5, 2)
    assert wide == pytest.approx(narrow, abs=1e-3)


def test_spread_averages_success_over_a_normal_snr():
    rate = legacy_rate(24)
    drawn = frame_success(rate.modulation, np.random.default_rng(0).normal(15, 3, 200_000), 1500)
    assert success_table([rate], np.array([15.0]), 0, 3) == pytest.approx(drawn.mean(), abs=0.004)
