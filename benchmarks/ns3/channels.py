"""Simulated links in ns-3: what each manager delivers, and the traces that stand for them."""

from pathlib import Path

import numpy as np
import pandas as pd

import orsbench
from benchmarks.ns3 import store
from benchmarks.ns3.options import Setup, mode_name
from orsbench.files import write_text
from orsbench.wifi.rates import Rate

START_S = 0.5  # link.cc leaves this long for association


class Ns3Channel(Setup):
    """A link whose rate is fixed, or chosen by one of ns-3's own managers."""

    @property
    def rates(self) -> tuple[Rate, ...]:
        """Those at the full width, since ns-3 sends a fixed rate at no other."""
        return tuple(rate for rate in super().rates if rate.width_mhz == self.width_mhz)

    def goodput_mbps(self, sender: str | Rate, **changes: object) -> float:
        """`sender` is a manager's name or a fixed rate."""
        return self._run(sender, changes).goodput_mbps

    def capture(self, manager: str) -> Path:
        return self._run(manager, {}, capture=True).capture

    def all_rate_trace(self, bin_s: float = 0.1) -> orsbench.Trace:
        """From the sender's own counts in a run at each fixed rate."""
        tables = []
        for rate in self.rates:
            log = pd.read_csv(self._run(rate, {}).attempts)
            time_s = np.floor((log.time_s - START_S) / bin_s) * bin_s
            counts = log.acked.groupby(time_s.round(6)).agg(attempts="size", successes="sum")
            tables.append(counts.reset_index().assign(rate=rate.label))
        path = store.FOLDER / f"{self.name}.csv"
        write_text(path, pd.concat(tables).to_csv(index=False))
        return orsbench.import_trace(path, bin=bin_s)

    def _run(
        self, sender: str | Rate, changes: dict[str, object], capture: bool = False
    ) -> store.Run:
        chooser = {"manager": sender} if isinstance(sender, str) else {"mode": mode_name(sender)}
        return store.run(self.settings | chooser | changes | {"capture": int(capture)})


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
