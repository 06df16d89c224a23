"""Says what a capture cannot show, and how to take a better one."""

from collections import Counter
from collections.abc import Mapping, Sequence

from orsbench.importers.capture import frames as fr
from orsbench.importers.capture import outcomes, rate_keys
from orsbench.importers.capture.records import BARE_WIFI, OLDER_RADIO_LINK_TYPES, RADIOTAP
from orsbench.importers.capture.reports import FALLBACK_SKIP_REASON
from orsbench.trace.observations import ABLE_RADIO, Observations

_THIRD_RADIO = "Capture with a third radio close to the sender."
_HOW_TO_CAPTURE = (
    "capture in monitor mode while the link carries traffic, for example with "
    "`tcpdump -I -i wlan0 -y IEEE802_11_RADIO -s 256 -w link.pcap`"
)
_LINK_TYPE_NAMES = {
    1: "Ethernet",
    BARE_WIFI: "802.11 with no radio header",
    113: "Linux cooked",
    276: "Linux cooked",
}
# Shares are not judged on fewer frames than this.
_FEWEST_FRAMES = 20
_MISSES_PER_STRAY_ACK = 50
_SMALL_SHARE, _NOTABLE_SHARE, _LARGE_SHARE = 0.02, 0.1, 0.25


def link_warnings(
    link: Observations, seen: Mapping[str, int], kinds: Sequence[int], on_receiver: bool
) -> list[str]:
    """`seen` is the link's EVIDENCE, and `kinds` counts each kind of frame in the recording."""
    copies, later = (
        link.skipped[outcomes.SKIP_REASONS[outcomes.DUPLICATE]],
        link.skipped[FALLBACK_SKIP_REASON],
    )
    warnings = _rate_warnings(link, seen) + _report_warnings(seen, later)
    if seen["frames"] > seen["reports"] + copies * (seen["reports"] > 0):
        warnings += _sniffer_warnings(seen, kinds, on_receiver)
    left_out = link.skipped.total() - copies - later
    if _exceeds(left_out, _LARGE_SHARE, seen["frames"]):
        warnings.append(
            f"{left_out:,} of {seen['frames']:,} frames are left out (most often: "
            f"{link.skipped.most_common(1)[0][0]}), and the rest may not be typical of the link."
        )
    return warnings


def file_warnings(kinds: Sequence[int], link_frames: int) -> list[str]:
    warnings = []
    packets = sum(kinds)
    if kinds[fr.BAD_RADIO_HEADER]:
        warnings.append(
            f"{kinds[fr.BAD_RADIO_HEADER]:,} packet(s) have a malformed radio header and are left "
            "out; the file may be damaged."
        )
    if _exceeds(kinds[fr.CUT_SHORT], _NOTABLE_SHARE, packets):
        warnings.append(
            f"{kinds[fr.CUT_SHORT]:,} of {packets:,} packets end inside their headers and are "
            "left out. Capture with a snap length of 256 bytes or more."
        )
    corrupt = kinds[fr.BAD_FCS] + kinds[fr.BAD_CRC]
    if _exceeds(corrupt, _LARGE_SHARE, packets) and corrupt > link_frames:
        warnings.append(
            f"{corrupt:,} of {packets:,} packets are corrupt and are left out; if they are this "
            f"link's, it is a biased sample. {_THIRD_RADIO}"
        )
    return warnings


def why_no_links(
    link_types: set[int], kinds: Sequence[int], skipped: Counter[str], answered: str
) -> str:
    """`answered` is the link with the most BlockAcks, if any has one."""
    no_radio = link_types.isdisjoint((RADIOTAP, *OLDER_RADIO_LINK_TYPES))
    if link_types and no_radio and kinds[fr.OTHER_LINK_TYPE] == sum(kinds):
        names = ", ".join(
            f"{number} ({_LINK_TYPE_NAMES.get(number, 'not 802.11')})"
            for number in sorted(link_types)
        )
        return f"has link type {names}, which records no rates; {_HOW_TO_CAPTURE}."
    cause = "holds no unicast data frame" if link_types else "holds no packet that can be read"
    if skipped:
        counts = "; ".join(f"{reason}: {count:,}" for reason, count in skipped.most_common())
        cause += f" (skipped: {counts})"
    if kinds[fr.BLOCK_ACK]:
        most = f", most of them on {answered}" if answered else ""
        return (
            f"{cause}, but {kinds[fr.BLOCK_ACK]:,} BlockAck(s) for unheard data{most}. {ABLE_RADIO}"
        )
    return f"{cause}; {_HOW_TO_CAPTURE}."


def _exceeds(count: int, share: float, total: int) -> bool:
    return count >= max(share * total, _FEWEST_FRAMES)


def _rate_warnings(link: Observations, seen: Mapping[str, int]) -> list[str]:
    warnings = []
    streams = {rate.streams for rate in link.rates if rate.phy == "eht"}
    if streams and 1 not in streams and max(streams) in (3, 5):
        warnings.append(
            f"802.11be frames read as {max(streams)} streams, which few devices have. Some drivers "
            "(rtw89, and mt76 in 2024) report one stream too many; if yours does, every speed and "
            "result here is too high. Capture with another adapter or a newer driver."
        )
    if _exceeds(
        link.skipped[str(rate_keys.rate_of(rate_keys.UNNAMED))], _NOTABLE_SHARE, seen["frames"]
    ):
        warnings.append(
            "This remote sniffer's format cannot name the link's rates. Have it send radiotap, PPI "
            "or PEEKREMOTE's 802.11n header."
        )
    if link.skipped[rate_keys.TOO_FAST_FOR_CHANNEL]:
        warnings.append(
            "Some rates are too fast for this half- or quarter-rate channel, so the driver "
            "probably reports all of them as at 20 MHz, and every speed here is too high."
        )
    if seen["assumed_rates"]:
        warnings.append(
            f"{seen['assumed_rates']:,} frame(s) leave out their width, guard interval or "
            "stream count; 20 MHz, 800 ns or one stream was assumed."
        )
    if seen["flickers"]:
        warnings.append(
            f"The width or guard interval changes {seen['flickers']:,} time(s) inside an "
            "aggregate, which is a fault of the driver; that of the last subframe was used."
        )
    return warnings


def _report_warnings(seen: Mapping[str, int], fallback_tries: int) -> list[str]:
    if fallback_tries:
        return [
            "The sender reports one rate for each frame, but retried at slower ones. Its "
            f"{fallback_tries:,} retries are left out, or success would be overstated; "
            f"it still is if the driver reports the last rate, not the first. {_THIRD_RADIO}"
        ]
    if seen["reported_retries"]:
        return [
            f"The sender reports one rate for each frame, so its {seen['reported_retries']:,} "
            "retries are charged to that rate. If some were sent more slowly, success is "
            "overstated."
        ]
    # Frames that are sent just once, as injected ones are, fail in plain sight.
    hardly_fails = seen["reported_failures"] < _SMALL_SHARE * seen["reports"]
    if hardly_fails and _exceeds(seen["reports"], _NOTABLE_SHARE, seen["frames"]):
        return [
            f"The sender's {seen['reports']:,} status reports show no retry at all; its driver "
            f"probably does not count them, so success is overstated. {_THIRD_RADIO}"
        ]
    return []


def _sniffer_warnings(
    seen: Mapping[str, int], kinds: Sequence[int], on_receiver: bool
) -> list[str]:
    warnings = []
    frames = seen["frames"] - seen["reports"]
    # A stray ACK, meant for a frame that the sniffer missed, does not show that ACKs are heard.
    if seen["acks_missed"] > _MISSES_PER_STRAY_ACK * max(seen["acks_heard"], seen["answers"]):
        # A radio does not hear its own answers, but does hear those of others.
        advice = (
            f"If the capture was taken on the receiver, failures are invisible. {_THIRD_RADIO}"
            if kinds[fr.ACK] or kinds[fr.BLOCK_ACK]
            else "Include control frames in the capture, and do not take it on the receiver."
        )
        warnings.append(
            f"{'Hardly any' if seen['answers'] else 'No'} ACK was heard, so outcomes rest on "
            f"retries alone and success may be overstated. {advice}"
        )
    if seen["losses_to_other_links"]:
        warnings.append(
            f"{seen['losses_to_other_links']:,} unanswered 802.11be frame(s) count as lost, since "
            "their retries may have gone on another link. If the sniffer missed the answers, "
            "success is understated."
        )
    unheard = seen["retries_of_unheard_frames"]
    if on_receiver:
        warnings.append(
            "The capture was taken on the receiver, which cannot see the frames that it lost, "
            f"so success is overstated. {_THIRD_RADIO}"
        )
    elif frames >= _FEWEST_FRAMES and seen["retries"] >= 0.99 * frames:
        warnings.append(
            f"{seen['retries']:,} of {frames:,} frames are retries, so this is a biased sample. "
            f"{_THIRD_RADIO}"
        )
    elif _exceeds(unheard, _NOTABLE_SHARE, frames):
        warnings.append(
            f"{unheard:,} of {frames:,} frames are retries of frames that were never heard, as in "
            f"a capture taken on the receiver, so success is overstated. {_THIRD_RADIO}"
        )
    elif _exceeds(unheard, _SMALL_SHARE, frames):
        warnings.append(
            f"The sniffer missed the first try of {unheard:,} of {frames:,} frames. A missed retry "
            f"hides a failure, so success may be overstated by a few points. {_THIRD_RADIO}"
        )
    if _exceeds(seen["block_acks_of_unheard_frames"], _LARGE_SHARE, seen["block_acks"]):
        warnings.append(
            f"{seen['block_acks_of_unheard_frames']:,} of {seen['block_acks']:,} BlockAcks answer "
            f"data that the sniffer never heard, so this is a biased sample. {ABLE_RADIO}"
        )
    return warnings
