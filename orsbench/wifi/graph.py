"""Which rates are neighbours: the graph along which G-ORS explores."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from orsbench.wifi.rates import Mode, Rate, indices_by_mode

Edge = tuple[int, int]


def line_edges(rate_count: int) -> tuple[Edge, ...]:
    """Each rate beside the next by speed."""
    return tuple(pairwise(range(rate_count)))


def graph_edges(rates: Sequence[Rate]) -> tuple[Edge, ...]:
    """Edges for any sorted set of rates. The graph is connected, and a line for a single mode.

    Each mode is a chain. Between adjacent modes a rate meets the rate of its own speed and the
    next faster one, because that is the cheapest way to beat it. Modes that differ only in guard
    interval are equally robust, so there a rate meets just its own MCS.
    """
    ladders = indices_by_mode(rates)
    edges = {edge for ladder in ladders.values() for edge in pairwise(ladder)}
    for one, other in _adjacent_modes(list(ladders)):
        crossing = set()
        if one._replace(guard_ns=other.guard_ns) == other:
            same_mcs = {rates[index].mcs: index for index in ladders[other]}
            crossing = {
                (k, same_mcs[rates[k].mcs]) for k in ladders[one] if rates[k].mcs in same_mcs
            }
        edges |= crossing or _speed_edges(rates, ladders[one], ladders[other])
    return normalise_edges(edges)


def normalise_edges(edges: Iterable[Edge]) -> tuple[Edge, ...]:
    return tuple(sorted({(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]}))


def unreachable(edges: Iterable[Edge], rate_count: int) -> list[int]:
    """The rates that no path joins to the slowest."""
    table, degree = neighbour_table(edges, rate_count)
    reached, waiting = {0}, [0]
    while waiting:
        rate = waiting.pop()
        found = set(table[rate, : degree[rate]].tolist()) - reached
        reached |= found
        waiting += found
    return [rate for rate in range(rate_count) if rate not in reached]


def neighbour_table(edges: Iterable[Edge], rate_count: int) -> tuple[np.ndarray, np.ndarray]:
    """A row of neighbours for each rate, rising and padded with -1, and each row's length."""
    rows: list[list[int]] = [[] for _ in range(rate_count)]
    for one, other in edges:
        rows[one].append(other)
        rows[other].append(one)
    degree = np.array([len(row) for row in rows])
    table = np.full((rate_count, degree.max()), -1)
    for index, row in enumerate(rows):
        table[index, : len(row)] = sorted(row)
    return table, degree


def _speed_edges(rates: Sequence[Rate], one: list[int], other: list[int]) -> set[Edge]:
    def upward(start: list[int], end: list[int]) -> Iterator[Edge]:
        for index in start:
            mbps = rates[index].mbps
            # Below the other mode's range, a rate's own chain leads into it; the top has no chain.
            if mbps >= rates[end[0]].mbps or index == start[-1]:
                yield from ((index, k) for k in end if rates[k].mbps == mbps)
                yield from [(index, k) for k in end if rates[k].mbps > mbps][:1]

    return {*upward(one, other), *upward(other, one)}


def _adjacent_modes(modes: list[Mode]) -> list[tuple[Mode, Mode]]:
    """Modes one step apart in streams, width or guard, and then enough pairs to join them all.

    `modes` come in the order of their slowest rates.
    """
    pairs: list[tuple[Mode, Mode]] = []
    for setting in ("streams", "width_mhz", "guard_ns"):
        families: dict[Mode, list[Mode]] = {}
        for mode in sorted(modes):
            families.setdefault(mode._replace(**{setting: 0}), []).append(mode)  # type: ignore[arg-type]
        pairs += [pair for family in families.values() for pair in pairwise(family)]
    island = {mode: number for number, mode in enumerate(modes)}
    joining = []
    for one, other in [*pairs, *pairwise(modes)]:
        kept, merged = island[one], island[other]
        if kept != merged:
            island = {mode: kept if number == merged else number for mode, number in island.items()}
            joining.append((one, other))
    return list(dict.fromkeys(pairs + joining))
