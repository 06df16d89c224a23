"""A link's success probability for each rate over time."""

import hashlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from orsbench.wifi.graph import Edge
from orsbench.wifi.rates import Rate

if TYPE_CHECKING:
    import pandas as pd

STATIONARY_DURATION_S = 60.0
TABLES = ("attempts", "successes", "probability", "measured")


@dataclass(frozen=True)
class Origin:
    """Where a trace came from, and what its importer had to say."""

    source: str
    format: str
    sha256: str = ""
    link: str = ""
    method: str = ""
    estimator: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    skipped: dict[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Trace:
    """Tables with a row for each time bin and a column for each of `rates`.

    `attempts` and `successes` count frames as observed, and `probability` is the estimate.
    `measured` is false where the estimate is inferred from other times or other rates.
    A stationary trace has one row and a `bin_s` of None. `edges` replaces the default graph.
    """

    name: str
    rates: tuple[Rate, ...]
    bin_s: float | None
    probability: np.ndarray = field(repr=False)
    attempts: np.ndarray = field(repr=False)
    successes: np.ndarray = field(repr=False)
    measured: np.ndarray = field(repr=False)
    origin: Origin = field(repr=False)
    edges: tuple[Edge, ...] | None = field(default=None, repr=False)

    @property
    def duration_s(self) -> float:
        """A stationary trace lasts 60 s unless a replay is told otherwise."""
        if self.bin_s is None:
            return STATIONARY_DURATION_S
        return round(len(self.probability) * self.bin_s, 9)

    @property
    def bin_starts_s(self) -> np.ndarray:
        return np.round(np.arange(len(self.probability)) * (self.bin_s or 0.0), 9)

    @property
    def simulated(self) -> bool:
        """Whether the probabilities were given by a model rather than estimated from counts."""
        return self.origin.format == "scenario"

    @property
    def content_hash(self) -> str:
        """Covers all that decides a replay's throughput, and nothing else."""
        labels = [rate.label for rate in self.rates]
        digest = hashlib.sha256(repr((labels, self.bin_s, self.edges)).encode())
        # Rounded, because an estimate's last bits can differ between machines.
        digest.update(np.rint(self.probability * 1e6).astype("<i4").tobytes())
        return digest.hexdigest()

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each bin and rate, as in the Parquet file."""
        import pandas as pd

        return pd.DataFrame(
            {
                "time_s": np.repeat(self.bin_starts_s, len(self.rates)),
                "rate": [rate.label for rate in self.rates] * len(self.probability),
                "mbps": [rate.mbps for rate in self.rates] * len(self.probability),
            }
            | {name: getattr(self, name).ravel() for name in TABLES}
        )
