"""What a line of link.cc's options says about the link."""

from dataclasses import dataclass

from orsbench.wifi.rates import OFDM_MBPS, Rate, legacy_rate, mcs_rates

PAYLOAD_BYTES = 1500
_SUBFRAME_BYTES = 1544  # the payload with its headers, delimiter and padding
_PHYS = {"n": "ht", "ac": "vht", "ax": "he"}
_WIDTHS_MHZ = (20, 40, 80, 160)


@dataclass(frozen=True)
class Setup:
    """`options` are those of link.cc, as `name=value` with spaces between."""

    name: str
    options: str

    @property
    def settings(self) -> dict[str, object]:
        return dict(pair.split("=") for pair in self.options.split())

    @property
    def seconds(self) -> float:
        return float(self.settings["seconds"])

    @property
    def width_mhz(self) -> int:
        return int(self.settings.get("width", 20))

    @property
    def rates(self) -> tuple[Rate, ...]:
        """Each stream count and width up to the link's own, with an 800 ns guard."""
        standard = self.settings.get("standard", "a")
        if standard == "a":
            return tuple(map(legacy_rate, OFDM_MBPS))
        streams = range(1, int(self.settings.get("streams", 1)) + 1)
        widths_mhz = [width for width in _WIDTHS_MHZ if width <= self.width_mhz]
        return mcs_rates(_PHYS[standard], streams, widths_mhz)

    @property
    def aggregate_frames(self) -> int:
        """The most that the byte limit and the BlockAck window allow."""
        fit = int(self.settings.get("ampdu", 65535)) // _SUBFRAME_BYTES
        return max(1, min(fit, int(self.settings.get("window", 64))))


def mode_name(rate: Rate) -> str:
    """The value of `--mode` that fixes this rate."""
    if rate.mcs is None:
        return f"OfdmRate{rate.mbps:g}Mbps"
    number = 8 * (rate.streams - 1) + rate.mcs if rate.phy == "ht" else rate.mcs
    return f"{rate.phy.capitalize()}Mcs{number}"
