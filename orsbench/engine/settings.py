"""The settings that decide a replay's numbers."""

from dataclasses import astuple, dataclass
from typing import Any

from orsbench.errors import OrsbenchError
from orsbench.limits import MAX_SEEDS
from orsbench.units import parse_seconds
from orsbench.wifi.link import CLOCKS, DEFAULT_AGGREGATE_FRAMES, DEFAULT_PAYLOAD_BYTES

DEFAULT_SEEDS = 20
_LONGEST_S = 1e7
_RANGES = {
    "seeds": (1, MAX_SEEDS),
    "seed": (0, 1 << 62),
    "slots": (1, 10**12),
    "payload": (1, 11_454),  # the largest frame of 802.11ac and later
    "aggregate": (1, 1024),
}


@dataclass(frozen=True)
class Settings:
    """`duration_s` of None means each trace's own length; `slots` of None, slots of 1 ms."""

    clock: str = "airtime"
    seeds: int = DEFAULT_SEEDS
    first_seed: int = 0
    duration_s: float | None = None
    slots: int | None = None
    payload_bytes: int = DEFAULT_PAYLOAD_BYTES
    aggregate_frames: int = DEFAULT_AGGREGATE_FRAMES

    @property
    def seed_range(self) -> range:
        return range(self.first_seed, self.first_seed + self.seeds)


def run_options(settings: Settings) -> dict[str, Any]:
    """The run options that give these settings."""
    names = "clock", "seeds", "seed", "duration", "slots", "payload", "aggregate"
    pairs = zip(names, astuple(settings), strict=True)
    return {name: value for name, value in pairs if value is not None}


def make_settings(
    clock: str | None = None,
    seeds: int | None = None,
    seed: int | None = None,
    duration: str | float | None = None,
    slots: int | None = None,
    payload: int | None = None,
    aggregate: int | None = None,
) -> Settings:
    """Checked settings from run options. An option left at None takes its default."""
    counts = {"seeds": seeds, "seed": seed, "slots": slots, "payload": payload}
    for name, value in (counts | {"aggregate": aggregate}).items():
        least, most = _RANGES[name]
        if value is not None and not (hasattr(value, "__index__") and least <= value <= most):
            raise OrsbenchError(f"--{name} must be a whole number from {least} to {most:,}")
    clock = clock or ("airtime" if slots is None else "slot")
    if clock not in CLOCKS:
        raise OrsbenchError(f"unknown clock {clock!r}; the clocks are {', '.join(CLOCKS)}")
    if slots is not None and clock != "slot":
        raise OrsbenchError(f"--slots needs --clock slot; on the {clock} clock use --duration")
    duration_s = None if duration is None else parse_seconds(duration, "--duration")
    if duration_s is not None and not 1e-3 <= duration_s <= _LONGEST_S:
        raise OrsbenchError(f"--duration must be between 1ms and {_LONGEST_S:,.0f}s")
    return Settings(
        clock,
        int(seeds or DEFAULT_SEEDS),
        int(seed or 0),
        duration_s,
        None if slots is None else int(slots),
        int(payload or DEFAULT_PAYLOAD_BYTES),
        int(aggregate or DEFAULT_AGGREGATE_FRAMES),
    )
