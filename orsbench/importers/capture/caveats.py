"""Warnings about what a capture can show of one link."""

import numpy as np

from orsbench.importers.capture import outcomes
from orsbench.trace.observations import Observations

_BETTER_CAPTURE = "Capture with a third radio close to the sender."
# Shares are not judged on fewer frames than this.
_FEWEST_FRAMES = 20
_NOTABLE_SHARE = 0.1


def link_warnings(link: Observations, evidence: np.void) -> list[str]:
    """`evidence` is the link's row of `outcomes.EVIDENCE`."""
    frames = int(evidence["frames"])
    notable = max(_NOTABLE_SHARE * frames, _FEWEST_FRAMES)
    warnings = []
    if evidence["assumed_rates"]:
        warnings.append(
            f"{evidence['assumed_rates']:,} frame(s) leave out their width, guard interval or "
            "stream count; 20 MHz, 800 ns or one stream was assumed."
        )
    if aggregated := link.skipped[outcomes.SKIP_REASONS[outcomes.IN_AGGREGATE]]:
        warnings.append(
            f"{aggregated:,} of {frames:,} frames were sent in aggregates and are left out; "
            "frames sent singly may not be typical of the link."
        )
    if evidence["acks_missed"] and not evidence["acks_heard"]:
        warnings.append(
            "No ACK was heard, so outcomes rest on retries alone and success may be overstated. "
            "Include control frames in the capture."
        )
    if frames >= _FEWEST_FRAMES and evidence["retries"] == frames:
        warnings.append(f"Every frame is a retry, so this is a biased sample. {_BETTER_CAPTURE}")
    elif evidence["retries_of_unheard_frames"] >= notable:
        warnings.append(
            f"{evidence['retries_of_unheard_frames']:,} of {frames:,} frames are retries of frames "
            "that were never heard, as in a capture taken on the receiver, so success is "
            f"overstated. {_BETTER_CAPTURE}"
        )
    return warnings
