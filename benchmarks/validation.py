"""Remakes the tables of docs/validation.md: python -m benchmarks.validation [TABLE]...

The first run spends a quarter of an hour in ns-3, whose results are then kept in build/.
"""

import sys
import warnings
from collections.abc import Sequence

import numpy as np

import orsbench
from benchmarks.ns3.channels import AGGREGATED, DEVELOPMENT, FRESH, Ns3Channel
from benchmarks.ns3.quirks import EarlyAmrr, EarlyOnoe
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
_SEEDS = 20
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
        rows[-1] += _errors(channel, channel.all_rate_trace(_FINE_BIN_S), _IMITATIONS)
    headers = ["amrr, early", "onoe, early", "amrr, early, 20 ms", "onoe, early, 20 ms"]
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
    rows = []
    for channel in AGGREGATED:
        rows.append([channel.name])
        for trace in channel.all_rate_trace(), orsbench.import_trace(channel.capture("MinstrelHt")):
            rows[-1].append(_fixed_error(channel, trace))
            rows[-1] += _errors(channel, trace, {"thompson": MANAGERS["thompson"]})
    headers = [f"{name}, {of}" for of in ("counts", "capture") for name in ("fixed", "thompson")]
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


def _throughput_mbps(channel: Ns3Channel, trace: orsbench.Trace, policies: Sequence) -> np.ndarray:
    table = orsbench.replay(trace, policies, seeds=_SEEDS, duration=channel.seconds)
    return table.throughput_mbps.to_numpy()


def _errors(channel: Ns3Channel, trace: orsbench.Trace, managers: dict) -> list[str]:
    theirs = [channel.goodput_mbps(manager) for manager in managers.values()]
    return [f"{error:+z.1%}" for error in _throughput_mbps(channel, trace, managers) / theirs - 1]


def _fixed_error(channel: Ns3Channel, trace: orsbench.Trace) -> str:
    """The worst, among the rates that deliver at least half of what the best one does."""
    theirs = {rate: channel.goodput_mbps(rate) for rate in channel.rates}
    rates = [rate for rate in trace.rates if theirs.get(rate, 0) >= max(theirs.values()) / 2]
    ours = _throughput_mbps(channel, trace, [f"fixed:rate={rate.label}" for rate in rates])
    return f"{max(ours / [theirs[rate] for rate in rates] - 1, key=abs):+z.1%}"


def _table(title: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Section:
    return Section(title, [], ["Channel", *headers], "l" + "r" * len(headers), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for make in all_rates, gaps, one_capture, aggregates, estimator:
        if make.__name__ in sys.argv or not sys.argv[1:]:
            print(markdown_text([make()]))
