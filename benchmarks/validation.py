"""Remakes the tables of docs/validation.md: python -m benchmarks.validation [TABLE]...

The first run spends a quarter of an hour in ns-3, whose results are then kept in build/.
"""

import sys
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

import orsbench
from benchmarks.ns3.channels import AGGREGATED, DEVELOPMENT, FRESH, Ns3Channel
from benchmarks.ns3.quirks import AllOrNothingThompson, EarlyAmrr, EarlyOnoe
from orsbench.report.document import Section
from orsbench.report.formats import markdown_text

MANAGERS = {
    "arf": "Arf",
    "aarf": "Aarf",
    "thompson": "ThompsonSampling",
    "minstrel": "Minstrel",
    "amrr": "Amrr",
    "onoe": "Onoe",
}
_IMITATIONS = {EarlyAmrr: "Amrr", EarlyOnoe: "Onoe"}
_NS3_AGGREGATE_FRAMES = 42  # as many as fit in its 65,535 bytes
_FINE_BIN_S = 0.02


def all_rates() -> Section:
    rows = []
    for channel in DEVELOPMENT + FRESH:
        trace = channel.all_rate_trace()
        rows.append(
            [channel.name, _fixed_error(channel, trace), *_errors(channel, trace, MANAGERS)]
        )
    return _table("From all-rate counts", ["fixed", *MANAGERS], rows)


def gaps() -> Section:
    rows = []
    for channel in DEVELOPMENT + FRESH:
        rows.append([channel.name, *_errors(channel, channel.all_rate_trace(), _IMITATIONS)])
        rows[-1] += _errors(channel, channel.all_rate_trace(bin_s=0.005), _IMITATIONS)
    headers = ["amrr, early", "onoe, early", "amrr, early, 5 ms", "onoe, early, 5 ms"]
    return _table("AMRR and Onoe with ns-3's timer", headers, rows)


def one_capture() -> Section:
    rows, managers = [], {name: MANAGERS[name] for name in ("arf", "aarf", "thompson")}
    for channel in DEVELOPMENT + FRESH:
        rows.append([channel.name])
        for bin_s in None, _FINE_BIN_S:
            trace = orsbench.import_trace(channel.capture("Minstrel"), bin=bin_s)
            rows[-1] += _errors(channel, trace, managers)
    headers = [*managers, *(f"{name}, 20 ms" for name in managers)]
    return _table("From one capture", headers, rows)


def aggregates() -> Section:
    rows, managers = [], dict.fromkeys(("thompson", AllOrNothingThompson), MANAGERS["thompson"])
    for channel in AGGREGATED:
        capture = orsbench.import_trace(channel.capture("MinstrelHt"))
        for source, trace in ("counts", channel.all_rate_trace()), ("capture", capture):
            fixed = _fixed_error(channel, trace), _fixed_error(channel, trace, most_inferred=0.5)
            rows.append(
                [f"{channel.name}, {source}", *fixed, *_errors(channel, trace, managers, runs=8)]
            )
    headers = ["fixed", "fixed, no warning", "thompson", "thompson, all or nothing"]
    return _table("802.11n", headers, rows)


def estimator() -> Section:
    rows = []
    for channel in DEVELOPMENT + FRESH:
        ours, truth = orsbench.import_trace(channel.capture("Minstrel")), channel.all_rate_trace()
        bins = min(len(ours.probability), len(truth.probability))
        columns = [truth.rates.index(rate) for rate in ours.rates]
        miss = 100 * np.abs(ours.probability[:bins] - truth.probability[:bins, columns])
        parts = miss, miss[ours.measured[:bins]], miss[~ours.measured[:bins]]
        rows.append([channel.name, *(f"{part.mean():.1f}" if part.size else "-" for part in parts)])
    return _table("The estimator", ["All cells", "Measured", "Inferred"], rows)


def _replay(channel: Ns3Channel, trace: orsbench.Trace, policies: Iterable) -> pd.DataFrame:
    return orsbench.replay(
        trace, policies, duration=channel.seconds, aggregate=_NS3_AGGREGATE_FRAMES
    )


def _errors(channel: Ns3Channel, trace: orsbench.Trace, managers: dict, runs: int = 1) -> list[str]:
    theirs = [channel.mean_goodput_mbps(manager, runs) for manager in managers.values()]
    ours = _replay(channel, trace, managers).throughput_mbps
    return [f"{error:+z.1%}" for error in ours / theirs - 1]


def _fixed_error(channel: Ns3Channel, trace: orsbench.Trace, most_inferred: float = 1.0) -> str:
    """The worst, among the rates that deliver at least half of what the best one does."""
    theirs = {rate: channel.goodput_mbps(rate) for rate in channel.rates}
    rates = [rate for rate in trace.rates if theirs.get(rate, 0) >= max(theirs.values()) / 2]
    ours = _replay(channel, trace, [f"fixed:rate={rate.label}" for rate in rates])
    errors = ours.throughput_mbps / [theirs[rate] for rate in rates] - 1
    return f"{max(errors[ours.inferred_share <= most_inferred], key=abs):+z.1%}"


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Section:
    return Section(title, [], ["Channel", *headers], "l" + "r" * len(headers), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for make in all_rates, gaps, one_capture, aggregates, estimator:
        if make.__name__ in sys.argv or not sys.argv[1:]:
            print(markdown_text([make()]))
