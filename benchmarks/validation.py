"""Remakes the tables of docs/validation.md: python -m benchmarks.validation [TABLE]...

The first run spends several minutes in ns-3, whose results are then kept in build/.
"""

import sys
import warnings
from collections.abc import Iterator, Sequence

import orsbench
from benchmarks.ns3.channels import AGGREGATED, DEVELOPMENT, FRESH, Ns3Channel
from benchmarks.ns3.quirks import Ns3Thompson
from orsbench.report.document import Section
from orsbench.report.formats import markdown_text

MANAGERS = {
    "arf": "Arf",
    "aarf": "Aarf",
    "thompson": "ThompsonSampling",
    "amrr": "Amrr",
    "onoe": "Onoe",
    "minstrel": "Minstrel",
    Ns3Thompson: "ThompsonSampling",
}


def errors(channel: Ns3Channel, trace: orsbench.Trace, policies: Sequence) -> list[str]:
    ours = orsbench.replay(trace, policies, seeds=10, duration=channel.seconds).throughput_mbps
    theirs = [channel.goodput_mbps(MANAGERS[policy]) for policy in policies]
    return [f"{error:+.1%}" for error in ours / theirs - 1]


def fixed_rate_error(channel: Ns3Channel, trace: orsbench.Trace) -> str:
    """The worst, among the rates that deliver at least a quarter of what the best one does."""
    theirs = {rate: channel.goodput_mbps(rate) for rate in channel.rates}
    rates = [rate for rate in trace.rates if theirs[rate] >= max(theirs.values()) / 4]
    specs = [f"fixed:rate={rate.label}" for rate in rates]
    ours = orsbench.replay(trace, specs, seeds=10, duration=channel.seconds).throughput_mbps
    print(channel.name, (ours / [theirs[rate] for rate in rates] - 1).round(3).tolist())
    return f"{max(ours / [theirs[rate] for rate in rates] - 1, key=abs):+.1%}"


def table(title: str, headers: Sequence, rows: Sequence[Sequence[str]]) -> Section:
    names = [getattr(header, "__name__", header) for header in headers]
    return Section(title, [], ["Channel", *names], "l" + "r" * len(names), rows)


def all_rates() -> Iterator[Section]:
    rows = []
    for channel in DEVELOPMENT + FRESH:
        trace = channel.all_rate_trace()
        rows.append(
            [channel.name, fixed_rate_error(channel, trace), *errors(channel, trace, [*MANAGERS])]
        )
    yield table("From all-rate counts", ["fixed", *MANAGERS], rows)


def one_capture() -> Iterator[Section]:
    rows = []
    for channel in DEVELOPMENT + FRESH:
        trace = orsbench.import_trace(channel.capture("Minstrel"))
        rows.append([channel.name, *errors(channel, trace, [*MANAGERS])])
    yield table("From one capture", [*MANAGERS], rows)


def aggregates() -> Iterator[Section]:
    rows = []
    for channel in AGGREGATED:
        rows.append([channel.name])
        for trace in channel.all_rate_trace(), orsbench.import_trace(channel.capture("MinstrelHt")):
            rows[-1] += [
                fixed_rate_error(channel, trace),
                *errors(channel, trace, ["thompson", Ns3Thompson]),
            ]
    yield table("802.11n", ["fixed", "thompson", "ns3"] * 2, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for make in all_rates, one_capture, aggregates:
        if make.__name__ in sys.argv or not sys.argv[1:]:
            print(markdown_text(list(make())))
