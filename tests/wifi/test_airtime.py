import pytest

from orsbench import Link
from orsbench.wifi.airtime import ppdu_us
from orsbench.wifi.rates import OFDM_MBPS, legacy_rate, mcs_rate


@pytest.mark.parametrize(
    ("rate", "length_bytes", "expected_us"),
    [
        (legacy_rate(11), 1023, 936),
        (legacy_rate(1), 14, 304),
        (legacy_rate(54), 1536, 248),
        (mcs_rate("ht", 7), 1536, 228),
        (mcs_rate("ht", 7, 1, 40, 400), 1536, 118.8),
        (mcs_rate("he", 0), 76, 125.6),
        (mcs_rate("he", 11, 1, 40), 1536, 98.4),
    ],
)
def test_frame_durations_match_ns3(rate, length_bytes, expected_us):
    assert ppdu_us(rate, length_bytes) == pytest.approx(expected_us)


def test_attempts_on_802_11a():
    link = Link([legacy_rate(mbps) for mbps in OFDM_MBPS])
    expected_us = [2233.5, 1549.5, 1197.5, 853.5, 681.5, 509.5, 425.5, 393.5]
    assert [link.airtime(k) * 1e6 for k in range(8)] == pytest.approx(expected_us)
    assert (link.airtime(0, retry=6) - link.airtime(0)) * 1e6 == pytest.approx(9 * (1023 - 15) / 2)


@pytest.mark.parametrize(
    ("mcs", "streams", "frames", "attempt_us"),
    [(0, 1, 5, 4806.5), (4, 1, 30, 4770.5), (0, 2, 11, 5270.5), (7, 2, 30, 1574.5)],
)
def test_aggregates_stop_at_the_longest_ppdu(mcs, streams, frames, attempt_us):
    link = Link([mcs_rate("ht", mcs, streams, 40)])
    assert (link.frames[0], link.airtime(0) * 1e6) == (frames, pytest.approx(attempt_us))


def test_ht_aggregates_stop_at_65535_bytes():
    assert Link([mcs_rate("ht", 7, 2, 40)], aggregate_frames=64).frames[0] == 42


def test_an_802_11b_link_waits_longer():
    assert Link([legacy_rate(1)]).airtime(0) * 1e6 == pytest.approx(50 + 310 + 12480 + 10 + 304)


@pytest.mark.parametrize("clock", ["packet", "slot"])
def test_goodput_is_rate_times_success_on_the_papers_clocks(clock):
    assert Link([legacy_rate(24)], clock=clock).goodput(0, 0.5) == 12
