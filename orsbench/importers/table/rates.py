"""Rates from speeds, labels and the columns that describe a mode."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from orsbench.errors import OrsbenchError
from orsbench.importers.table.column import Column
from orsbench.importers.table.names import MBPS_PER_UNIT, unit_of, words
from orsbench.importers.table.numbers import parse_number
from orsbench.wifi.rates import (
    DSSS_MBPS,
    MCS_PHYS,
    NARROW_WIDTHS_MHZ,
    OFDM_MBPS,
    Rate,
    custom_rate,
    legacy_rate,
    mcs_rate,
)

_LEGACY_MBPS = {*DSSS_MBPS, *OFDM_MBPS}
_PHY_BY_WORD = {"n": "ht", "ac": "vht", "ax": "he", "be": "eht", "b": "dsss", "cck": "dsss"}
_PHY_BY_WORD |= dict.fromkeys(("a", "g", "ag", "bg", "abg", "erp", "legacy", "nonht"), "ofdm")
_PHY_BY_WORD |= {phy: phy for phy in (*MCS_PHYS, "dsss", "ofdm")}
_PHY_BY_WORD |= {"p": "ofdm", "ah": "s1g", "s1g": "s1g", "halow": "s1g"}
_HALOW_WIDTHS_MHZ = (1, 2, 4, 8, 16)
_HE_GUARD_BY_CODE = {"0": "0.8", "1": "1.6", "2": "3.2"}
_MOST_INDICES = 32
_WHOLE_HT_MBPS = {13, 15, 26, 27, 30}  # among those
_SHORT_GUARD = {"sgi", "short", "s", "1", "true", "yes", "on"}
_LONG_GUARD = {"lgi", "long", "l", "0", "false", "no", "off", "normal"}
_LABEL_PARTS = [
    re.compile(pattern)
    for pattern in (
        r"(?:erp)?(?:ofdm|dsss|cck)(?:rate)?",
        r"(?:he|eht)-(?:dcm|ru-alloc) \d+",  # the speed shows what these change
        r"(?<![a-z])(?P<phy>vht|eht|ht|he|s1g)[- ]?(?P<width>20|40|80|160|320)?(?:mhz)?",
        r"mcs[- ]?(?P<mcs>\d{1,2})(?:[x/](?P<streams>\d)(?!\d))?",
        r"(?:bw)?(?P<width>\d{1,3}) ?mhz",
        r"nss[- ]?(?P<streams>\d)|(?P<ss>\d) ?ss",
        r"(?P<guard>sgi|lgi|short|long)(?:[- ]?gi)?|gi[- ]?(?P<gi>\d{1,4}(?:\.\d)?)",
        r"(?P<mbps>\d+(?:\.\d+)?) ?(?:mbit/s|mb/s|mbps|mbit|m)?(?![a-z])",
    )
]
_DEFAULTS = {"streams": "1 stream", "width": "20 MHz", "guard": "an 800 ns guard interval"}


class RateSpec(NamedTuple):
    """What a table says of a rate. `width` is in MHz and `guard` in ns."""

    mbps: float | None = None
    phy: str | None = None
    mcs: int | None = None
    streams: int | None = None
    width: int | None = None
    guard: int | None = None

    def over(self, other: "RateSpec") -> "RateSpec":
        """These fields, and those of `other` where these are unknown."""
        return RateSpec._make(b if a is None else a for a, b in zip(self, other, strict=True))


def find_label(text: str) -> tuple[RateSpec, str]:
    """The parts of a label such as 54M, MCS7 or VHT80-MCS9x2-SGI, and the text that is left."""
    text = (
        re.sub(r"(?<=\d)[,_p](?=5(?!\d))", ".", text.lower()) if "mcs" not in text.lower() else text
    )
    text = re.sub(r"(?<=ht|he)(?=mcs)", " ", text.lower().replace("_", " "))
    text = re.sub(r"80[p+]80", "160", text)
    text = re.sub(r"(?:he|eht)-gi ([012])(?![.\d])", lambda m: f"gi{_HE_GUARD_BY_CODE[m[1]]}", text)
    found: dict[str, str] = {}
    for pattern in _LABEL_PARTS:
        while match := pattern.search(text):
            text = f"{text[: match.start()]} {text[match.end() :]}"
            found |= {key: value for key, value in match.groupdict().items() if value}
            if "mbps" in found:
                break
    streams, guard = found.get("streams", found.get("ss")), found.get("guard", found.get("gi"))
    spec = RateSpec(
        float(found["mbps"]) if "mbps" in found else None,
        found.get("phy"),
        int(found["mcs"]) if "mcs" in found else None,
        int(streams) if streams else None,
        int(found["width"]) if "width" in found else None,
        _guard_ns(guard, ".") if guard else None,
    )
    return spec, text.strip(" -/,()[]:")


def spec_of(column: Column, text: str) -> RateSpec:
    """What one cell says. The cell is not missing."""
    value, suffix = parse_number(text, column.mark) or (None, "")
    fields: dict[str, Any] = {}
    if column.role == "guard":
        codes = _HE_GUARD_BY_CODE if {"he", "eht"} & {*words(column.name)} else {}
        fields["guard"] = _guard_ns(codes.get(text, text), column.mark)
    elif column.role == "phy":
        word = re.sub(r"^(ieee)?(802)?(11)?|(su|mu|mf|mixed)$", "", "".join(words(text)))
        fields["phy"] = _PHY_BY_WORD.get(word)
    elif value is not None and column.role == "rate":
        unit = unit_of(suffix) if suffix else column.unit
        fields["mbps"] = round(value * MBPS_PER_UNIT[unit], 9) if unit in MBPS_PER_UNIT else None
    elif value is not None and value.is_integer() and suffix.lower() in ("", "mhz", "m", "ss"):
        # Drivers log a negative MCS or no streams for 802.11a/b/g frames.
        if value < (column.role != "mcs") and column.role != "width":
            return RateSpec()
        fields[column.role] = int(value)
    if any(field is not None for field in fields.values()):
        return RateSpec(**fields)
    spec, rest = find_label(text)
    if rest or spec == RateSpec() or (value is not None and spec == RateSpec(spec.mbps)):
        wanted = "a rate such as 54, 54M or HT40-MCS15" if column.role == "rate" else column.role
        raise OrsbenchError(f"{column.name} is {text[:40]!r}, which is not understood as {wanted}")
    return spec


def speed_unit(speeds: list[float]) -> str:
    """Wi-Fi rates span less than the factor between these units, so their size tells."""
    if speeds and min(speeds) >= 1e6:
        return "bps"
    thousands = speeds and min(speeds) >= 1000
    if thousands and (max(speeds) >= 5500 or {s / 1000 for s in speeds} <= _LEGACY_MBPS):
        return "kbps"
    return "mbps"


def check_speeds(column: Column, numbers: set[float], beside: set[str]) -> None:
    """Asks about bare numbers that may be no speeds. `beside` has the other columns' roles."""
    if not numbers or column.codes or column.index is None or "mcs" in beside:
        return
    if "width" in beside and _narrow_width(numbers):
        return
    odd = numbers - _LEGACY_MBPS
    options = []
    if odd and {number / 2 for number in numbers} <= _LEGACY_MBPS:
        options.append(f"{column.flag('rate_500kbps')} for radiotap's units of 500 kbit/s")
    small = numbers <= set(range(_MOST_INDICES)) and odd - _WHOLE_HT_MBPS
    if small or re.search("idx|index", column.name.lower()):
        options.append(f"{column.flag('mcs')} for MCS numbers")
        options.append(f"{column.flag('rate', ':0=6,1=9,...')} for a driver's own list")
    if options:
        shown = ", ".join(f"{number:g}" for number in sorted(numbers)[:12])
        raise OrsbenchError(
            f"{column.name} has no unit, and its values ({shown}) may not be Mbit/s; give "
            f"{', '.join(options)}, or {column.flag('rate_mbps')} if they are"
        )


def _narrow_width(speeds: set[float]) -> int | None:
    fitting = (w for w in NARROW_WIDTHS_MHZ if {s * 20 / w for s in speeds} <= {*OFDM_MBPS})
    return next(fitting, None)


def resolve(
    places: Mapping[RateSpec, str], may_omit: bool = False
) -> tuple[dict[RateSpec, Rate], list[str]]:
    """The rates of one table, and warnings. `places` say where each spec first occurs.

    With `may_omit`, a spec that is no rate is left out, if some other is one.
    """
    _refuse_halow(places)
    plain = [spec for spec in places if _is_speed_alone(spec)]
    all_legacy = all(spec.mbps in _LEGACY_MBPS for spec in plain)
    rates, warnings = {}, []
    for spec in plain:
        assert spec.mbps is not None
        try:
            rates[spec] = (legacy_rate if all_legacy else custom_rate)(spec.mbps)
        except OrsbenchError as error:
            raise OrsbenchError(
                f"{places[spec]}: {error}; correct the line, or say what the column holds, as in "
                "--column rate_kbps=NAME"
            ) from None
    if not all_legacy:
        advice = "if they are 802.11n's, give --column phy=const:ht (or vht, he or eht)"
        if width := _narrow_width({spec.mbps or 0 for spec in plain}):
            advice = f"if they are 802.11p's, give --column width=const:{width}"
        warnings.append(
            f"Not every speed is one of 802.11a/b/g, so the rates are known by speed alone; "
            f"{advice}."
        )
    if others := [spec for spec in places if spec not in rates]:
        # An MCS ladder that ends at 9 or 11 is not two streams of 802.11n.
        whole_ladder = {10: "vht", 12: "he", 14: "eht"}.get(len({spec.mcs for spec in others}))
        if {spec.mcs for spec in others} != set(range(len({spec.mcs for spec in others}))):
            whole_ladder = None
        phys = sorted(MCS_PHYS, key=lambda phy: phy != whole_ladder)
        readings = [{spec: _match(spec, phy) for spec in others} for phy in phys]
        best = max(readings, key=lambda reading: sum(map(bool, reading.values())))
        for spec, rate in best.items():
            if rate := rate or next((r[spec] for r in readings if r[spec]), None):
                rates[spec] = rate
            elif not (may_omit and (plain or any(best.values()))):
                said = ", ".join(f"{k} {v}" for k, v in spec._asdict().items() if v is not None)
                raise OrsbenchError(
                    f"{places[spec]}: no 802.11 rate has {said}; correct the line, or if a column "
                    "is not about the rate, leave it out with --column ignore=NAME"
                )
        warnings += _assumptions({spec: rates[spec] for spec in others if spec in rates})
    return rates, warnings


def _refuse_halow(places: Mapping[RateSpec, str]) -> None:
    for spec, place in places.items():
        if spec.width in _HALOW_WIDTHS_MHZ and any(other.width == 0 for other in places):
            raise OrsbenchError(
                f"{place}: widths of 0 and {spec.width} are a driver's codes; give them in MHz, "
                "as in --column width=NAME:0=20,1=40,2=80"
            )
        if spec.phy == "s1g" or spec.width in _HALOW_WIDTHS_MHZ:
            raise OrsbenchError(
                f"{place}: {f'a width of {spec.width} MHz' if spec.width else 'this'} is 802.11ah "
                "(HaLow), whose rates and timing orsbench does not model; it replays "
                "802.11a/b/g/p/n/ac/ax/be links"
            )


def _is_speed_alone(spec: RateSpec) -> bool:
    if spec.mbps is None or spec.mcs is not None or spec.phy in MCS_PHYS:
        return False
    one_stream_of_20 = (spec.streams or 1, spec.width or 20) == (1, 20)
    return spec == RateSpec(spec.mbps) or (spec.mbps in _LEGACY_MBPS and one_stream_of_20)


def _match(spec: RateSpec, default_phy: str) -> Rate | None:
    """The plainest rate that agrees with the spec. A speed settles what is not given."""
    phy = spec.phy or default_phy
    if spec.width in NARROW_WIDTHS_MHZ and spec.phy in (None, "ofdm"):
        narrow = [legacy_rate(mbps * spec.width / 20, spec.width) for mbps in OFDM_MBPS]
        fits = (
            r for k, r in enumerate(narrow) if spec.mbps in (None, r.mbps) and spec.mcs in (None, k)
        )
        return next(fits, None)
    if phy in MCS_PHYS:
        allowed = MCS_PHYS[phy]
        options = (
            [spec.guard] if spec.guard else allowed.guards_ns,
            [spec.streams] if spec.streams else range(1, allowed.max_streams + 1),
            [spec.width] if spec.width else allowed.subcarriers_by_width_mhz,
            [spec.mcs] if spec.mcs is not None else range(allowed.mcs_count),
        )
        for guard, streams, width, mcs in product(*options):
            if phy == "ht" and mcs > 7:
                streams, mcs = mcs // 8 + 1, mcs % 8
            if mcs >= allowed.mcs_count and not (spec.phy or spec.mbps or spec.guard == 400):
                continue  # MCS 10 and 11 are 802.11ax's, unless the table shows otherwise
            with suppress(OrsbenchError):
                rate = mcs_rate(phy, mcs, streams, width, guard)
                near = spec.mbps is None or abs(rate.mbps - spec.mbps) <= 0.06 + 0.008 * rate.mbps
                if near and spec.streams in (None, streams):
                    return rate
    if spec.phy not in MCS_PHYS and spec.mbps in _LEGACY_MBPS:
        return legacy_rate(spec.mbps)
    ladder = {"ofdm": OFDM_MBPS, "dsss": DSSS_MBPS}.get(phy, ())
    if spec.mbps is None and spec.mcs is not None and spec.mcs < len(ladder):
        return legacy_rate(ladder[spec.mcs])
    return None


def _assumptions(rates: Mapping[RateSpec, Rate]) -> list[str]:
    assumed = {}
    for spec, rate in rates.items():
        if rate.mcs is not None and spec.phy is None:
            assumed["phy"] = f"the {rate.phy.upper()} PHY"
        for role, text in _DEFAULTS.items():
            told = spec.mbps is not None or (role == "streams" and rate.phy == "ht")
            # A label with a PHY and a width names the guard only if it is not the usual one.
            told = told or (role == "guard" and None not in (spec.phy, spec.width))
            if getattr(spec, role) is None and not told and rate.mcs is not None:
                assumed[role] = text
    if not assumed:
        return []
    other_phy = "ht" if any(rate.phy == "vht" for rate in rates.values()) else "vht"
    example = {"phy": other_phy, "streams": 2, "width": 40, "guard": 400}
    flags = " ".join(f"--column {role}=const:{example[role]}" for role in assumed)
    return [f"Assumed for the rates: {', '.join(assumed.values())}; change that as in {flags}."]


def _guard_ns(text: str, mark: str) -> int | None:
    word = text.lower().removesuffix(".0").removesuffix(" gi")
    if word in _SHORT_GUARD | _LONG_GUARD:
        return 400 if word in _SHORT_GUARD else 800
    value, _ = parse_number(text, mark) or (0, "")
    guard_ns = round(value * 1000 if value < 10 else value)
    return guard_ns if guard_ns in (400, 800, 1600, 3200) else None
