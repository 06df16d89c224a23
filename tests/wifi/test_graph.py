from hypothesis import given
from hypothesis import strategies as st

from orsbench import Link
from orsbench.wifi.graph import graph_edges, line_edges
from orsbench.wifi.rates import DSSS_MBPS, OFDM_MBPS, legacy_rate, mcs_rates

MIXED = [
    *map(legacy_rate, DSSS_MBPS + OFDM_MBPS),
    *mcs_rates("ht", (1, 2, 3), (20, 40), (400, 800)),
    *mcs_rates("he", (1, 2), (20, 80), (800, 3200)),
]


def test_one_mode_is_a_line():
    assert graph_edges([legacy_rate(mbps) for mbps in OFDM_MBPS]) == line_edges(8)


def test_the_slowest_single_stream_rate_has_no_double_stream_neighbour():
    link = Link(mcs_rates("ht", (1, 2), (40,)))
    assert [link.rates[k].label for k in link.neighbours[0, : link.degree[0]]] == ["HT40-MCS1"]


def test_the_degree_does_not_grow_with_the_number_of_rates():
    widths, guards = (20, 40, 80, 160), (800, 1600, 3200)
    some, many = (Link(mcs_rates("he", range(1, n + 1), widths, guards)) for n in (3, 8))
    assert len(many.rates) == 1152
    assert many.degree.max() <= some.degree.max() <= 20


@given(st.sets(st.sampled_from(MIXED), min_size=1, max_size=25))
def test_any_set_of_rates_is_connected(rates):
    link = Link(sorted(rates))
    reached = {0}
    for _ in rates:
        reached |= {int(k) for rate in reached for k in link.neighbours[rate, : link.degree[rate]]}
    assert len(reached) == len(rates)
