"""From SNR to a frame's chance of arriving: the NIST model of convolutionally coded OFDM."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from scipy.special import erfc

from orsbench.wifi.conditions import DEFAULT_PAYLOAD_BYTES
from orsbench.wifi.rates import Modulation, Rate

# Code rate -> (free distance, step between distances, bit errors at each distance)
# fmt: off
_DISTANCE_SPECTRA = {
    Fraction(1, 2): (10, 2, (36, 211, 1404, 11633, 77433, 502690, 3322763, 21292910, 134365911)),
    Fraction(2, 3): (6, 1, (3, 70, 285, 1276, 6160, 27128, 117019, 498860, 2103891, 8784123)),
    Fraction(3, 4): (5, 1, (42, 201, 1492, 10469, 62935, 379644, 2253373, 13073811, 75152755,
                            428005675)),
    Fraction(5, 6): (4, 1, (92, 528, 8694, 79453, 792114, 7375573, 67884974, 610875423,
                            5427275376, 47664215639)),
}
# fmt: on
MAX_SPREAD_DB = 20.0
_GRID_DB, _GRID_STEP_DB = np.linspace(-100, 150, 12_501, retstep=True)


def frame_success(modulation: Modulation, snr_db: np.ndarray, length_bytes: int) -> np.ndarray:
    """In white noise, with no fading."""
    snr = 10 ** (np.asarray(snr_db) / 10)
    bits, code_rate = modulation
    if bits == 1:
        raw_error = erfc(np.sqrt(snr)) / 2
    else:
        side = 2 ** (bits / 2)
        raw_error = (side - 1) / (side * bits / 2) * erfc(np.sqrt(1.5 * snr / (side**2 - 1)))
    bhattacharyya = np.sqrt(4 * raw_error * (1 - raw_error))
    nearest, step, errors = _DISTANCE_SPECTRA[code_rate]
    bound = sum(count * bhattacharyya ** (nearest + step * n) for n, count in enumerate(errors))
    return (1 - np.minimum(1, bound / (2 * code_rate.numerator))) ** (8 * length_bytes)


def success_table(
    rates: Sequence[Rate], snr_db: np.ndarray, imbalance_db: np.ndarray | float, spread_db: float
) -> np.ndarray:
    """A row for each SNR and a column for each rate.

    `snr_db` is that of one stream in 20 MHz. Wider channels and more streams share the same
    power, and each stream after the first loses `imbalance_db` more. From frame to frame the
    SNR varies normally, with a standard deviation of `spread_db`.
    """
    table = np.empty((len(snr_db), len(rates)))
    for column, rate in enumerate(rates):
        shared_db = 10 * np.log10(rate.streams * rate.width_mhz / 20)
        effective_db = snr_db - shared_db - imbalance_db * (rate.streams - 1)
        table[:, column] = np.interp(effective_db, _GRID_DB, _curve(rate.modulation, spread_db))
    return table


@lru_cache(maxsize=64)
def _curve(modulation: Modulation, spread_db: float) -> np.ndarray:
    success = frame_success(modulation, _GRID_DB, DEFAULT_PAYLOAD_BYTES)
    reach = int(5 * spread_db / _GRID_STEP_DB)
    if reach == 0:
        return success
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _GRID_STEP_DB / spread_db) ** 2)
    averaged = np.convolve(np.pad(success, reach, "edge"), weights / weights.sum(), "valid")
    # Rounded so that a scenario is the same on every machine, whatever order its sums run in.
    return averaged.round(9).clip(0, 1)
