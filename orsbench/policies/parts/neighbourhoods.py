"""The paper's N(k): a rate together with its neighbours."""

import numpy as np

from orsbench.jit.marker import compiled


@compiled
class Neighbourhoods:
    """`neighbours` has a row for each rate, padded with -1."""

    def __init__(self, neighbours: np.ndarray) -> None:
        members = np.column_stack([np.arange(len(neighbours)), neighbours])
        self.size = (members >= 0).sum(axis=1)
        self.members = np.sort(np.where(members >= 0, members, len(members)), axis=1)

    def of(self, rate: int) -> np.ndarray:
        """Slowest first."""
        return self.members[rate, : self.size[rate]]
