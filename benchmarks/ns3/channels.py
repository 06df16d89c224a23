"""Simulated links in ns-3: what each manager delivers, and the traces that stand for them."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import orsbench
from benchmarks import ns3
from benchmarks.measure import WORK_FOLDER
from orsbench.files import write_text
from orsbench.wifi.rates import OFDM_MBPS, Rate, legacy_rate, mcs_rates

START_S = 0.5  # link.cc leaves this long for association


@dataclass(frozen=True)
class Ns3Channel:
    """`options` are those of link.cc. Runs are kept on disk, because each takes seconds."""

    name: str
    options: str

    @property
    def rates(self) -> tuple[Rate, ...]:
        if "standard=n" in self.options:
            return mcs_rates("ht", (1, 2), (40,))
        return tuple(map(legacy_rate, OFDM_MBPS))

    @property
    def seconds(self) -> float:
        return float(self.options.partition("seconds=")[2].split()[0])

    def goodput_mbps(self, sender: str | Rate, **changes: object) -> float:
        """`sender` is a manager's name or a fixed rate."""
        return float(self._run(sender, changes).with_suffix(".mbps").read_text())

    def mean_goodput_mbps(self, manager: str, runs: int) -> float:
        """A new run number would redraw correlated fading too, so such a channel has one run."""
        others = range(100, 100 + runs - 1) if "jakes" not in self.options else ()
        reruns = [self.goodput_mbps(manager, run=run) for run in others]
        return float(np.mean([self.goodput_mbps(manager), *reruns]))

    def capture(self, manager: str) -> Path:
        return Path(f"{self._run(manager, {}, capture=True)}-sniffer.pcap")

    def all_rate_trace(self, bin_s: float = 0.1) -> orsbench.Trace:
        """From the sender's own counts in a run at each fixed rate."""
        tables = []
        for rate in self.rates:
            log = pd.read_csv(f"{self._run(rate, {})}-attempts.csv")
            time_s = np.floor((log.time_s - START_S) / bin_s) * bin_s
            counts = log.acked.groupby(time_s.round(6)).agg(attempts="size", successes="sum")
            tables.append(counts.reset_index().assign(rate=rate.label))
        path = WORK_FOLDER / "ns3" / f"{self.name}.csv"
        write_text(path, pd.concat(tables).to_csv(index=False))
        return orsbench.import_trace(path, bin=bin_s)

    def _run(self, sender: str | Rate, changes: dict[str, object], capture: bool = False) -> Path:
        options: dict[str, object] = dict(pair.split("=") for pair in self.options.split())
        if isinstance(sender, str):
            options["manager"] = sender
        elif sender.mcs is None:
            options["mode"] = f"OfdmRate{sender.mbps:g}Mbps"
        else:
            options["mode"] = f"HtMcs{8 * (sender.streams - 1) + sender.mcs}"
        options |= changes | {"capture": int(capture)}
        key = hashlib.sha256(repr((ns3.program().name, options)).encode()).hexdigest()[:16]
        prefix = WORK_FOLDER / "ns3" / key
        if not prefix.with_suffix(".mbps").exists():
            prefix.parent.mkdir(parents=True, exist_ok=True)
            outcome = ns3.simulate(**options, out=prefix)
            write_text(prefix.with_suffix(".mbps"), str(outcome.goodput_mbps))
        return prefix


# The estimator and the policies were developed on the first group, and not on the others.
DEVELOPMENT = (
    Ns3Channel("clean", "seconds=5 fading=none near=5 far=5"),
    Ns3Channel("still", "seconds=20 m=1.5 near=38 far=38"),
    Ns3Channel("walk", "seconds=30 m=2 near=10 far=80"),
    Ns3Channel("fade", "seconds=30 fading=jakes doppler=0.5 near=35 far=45 run=7"),
)
FRESH = (
    Ns3Channel("still-2", "seconds=20 m=3 near=28 far=28 run=11"),
    Ns3Channel("walk-2", "seconds=20 m=1 near=5 far=60 run=12"),
    Ns3Channel("fade-2", "seconds=30 fading=jakes doppler=0.2 near=20 far=55 run=13"),
    Ns3Channel("fade-3", "seconds=20 fading=jakes doppler=1 near=25 far=35 run=14"),
)
_HT = "standard=n width=40 streams=2"
AGGREGATED = (
    Ns3Channel("n-still", f"{_HT} seconds=6 m=6 near=22 far=22 run=15"),
    Ns3Channel("n-walk", f"{_HT} seconds=6 m=6 near=5 far=45 run=16"),
    Ns3Channel("n-fade", f"{_HT} seconds=6 fading=jakes doppler=0.5 near=15 far=25 run=17"),
)
