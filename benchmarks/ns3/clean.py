"""What a link that loses nothing delivers in ns-3 at its top rate."""

import pandas as pd

from benchmarks.ns3 import store
from benchmarks.ns3.options import PAYLOAD_BYTES, Setup, mode_name

_MOST_AMPDU_BYTES = {"n": 65_535, "ac": 1_048_575, "ax": 6_500_631}
_WARM_UP_AGGREGATES = 10  # the BlockAck agreement is made, and the queue fills


def clean_goodput_mbps(
    standard: str, width_mhz: int, streams: int = 2, window_frames: int = 64
) -> float:
    """With an 800 ns guard and the PHY's longest A-MPDU. Only ax has a window other than 64."""
    setup = Setup(
        "clean",
        f"standard={standard} width={width_mhz} streams={streams} window={window_frames} "
        f"ampdu={_MOST_AMPDU_BYTES[standard]} seconds=0.5 fading=none near=1 far=1 capture=0",
    )
    log = pd.read_csv(store.run(setup.settings | {"mode": mode_name(setup.rates[-1])}).attempts)
    # From the start of one aggregate to the start of the last, so that none is counted in part.
    acked = log.acked.groupby(log.time_s).sum().iloc[_WARM_UP_AGGREGATES:]
    return float(8e-6 * PAYLOAD_BYTES * acked.iloc[:-1].sum() / (acked.index[-1] - acked.index[0]))
