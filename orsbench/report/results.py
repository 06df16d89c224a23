"""Replay results as rows, and as a table for each trace."""

from collections.abc import Sequence
from typing import Any

from orsbench.engine.intervals import half_width
from orsbench.engine.results import Result, by_trace
from orsbench.report import recorded
from orsbench.report.conditions import notable_conditions
from orsbench.report.document import (
    LINE_WIDTH,
    Document,
    Section,
    percent,
    plural,
    some_of,
    with_interval,
)

_MOSTLY_INFERRED = 0.5
_WORTH_LISTING = 0.05
_TOP_RATES_WIDTH = 18


def result_row(result: Result) -> dict[str, Any]:
    return {
        "trace": result.trace.name,
        "policy": result.policy,
        "clock": result.clock,
        "seeds": len(result.throughput_mbps),
        "duration_s": result.trace.duration_s,
        "decisions": result.decisions,
        "throughput_mbps": float(result.throughput_mbps.mean()),
        "throughput_ci_mbps": half_width(result.throughput_mbps),
        "oracle_share": result.oracle_share,
        "recorded_mbps": result.trace.recorded.throughput_mbps,
        "gain_over_recorded": recorded.gain(result),
        "regret": float(result.regret.mean()),
        "regret_ci": half_width(result.regret),
        "inferred_share": result.inferred_share,
        "stretched": bool(result.stretched_from),
        "top_rates": result.top_rates,
    }


def trace_warnings(results: Sequence[Result]) -> list[str]:
    """The warnings about one trace and its results."""
    warnings = list(results[0].trace.warnings)
    if not results[0].oracle_mbps.any():
        warnings.append("no rate delivers anything, so there is no share of the Oracle.")
    guessed = [
        f"{result.policy} ({result.inferred_share:.0%})"
        for result in results
        if result.inferred_share > _MOSTLY_INFERRED
    ]
    if guessed:
        warnings.append(
            f"the results of {', '.join(guessed)} rest mostly on inferred probabilities; "
            "a source that tries more rates, more often, would settle them."
        )
    for design in dict.fromkeys(result.stretched_from for result in results):
        if design:
            names = ", ".join(r.policy for r in results if r.stretched_from == design)
            warnings.append(f"{names}: designed for {design}, and stretched to these rates.")
    return warnings


def result_warnings(results: Sequence[Result]) -> list[str]:
    """A warning that many traces share is given once."""
    traces: dict[str, list[str]] = {}
    for group in by_trace(results):
        for warning in trace_warnings(group):
            traces.setdefault(warning, []).append(group[0].trace.name)
    return [f"{some_of(names, 'trace')}: {warning}" for warning, names in traces.items()]


def replay_document(results: Sequence[Result]) -> Document:
    rows, warnings = [result_row(result) for result in results], result_warnings(results)
    sections = [trace_table(group) for group in by_trace(results)]
    return Document(sections, {"results": rows, "warnings": warnings}, rows, warnings)


def trace_table(results: Sequence[Result]) -> Section:
    """The results on one trace."""
    first, trace = results[0], results[0].trace
    seeds = plural(len(first.throughput_mbps), "seed")
    intro = [
        f"{trace.duration_s:,g} s, {first.clock} clock, {seeds}; "
        f"the Oracle delivers {first.oracle_mbps.mean():,.2f} Mbit/s"
    ]
    if notable := notable_conditions(trace.conditions, trace.rate_labels):
        intro.append(f"Conditions: {notable}")
    compared = recorded.gain(first) is not None
    regret_unit = "" if first.clock == "slot" else " Mbit"
    headers = ["Policy", "Mbit/s", *["Gain"] * compared, "Oracle", f"Regret{regret_unit}"]
    headers += ["Inferred"] * (not trace.simulated)
    regret_digits = int(max(abs(result.regret.mean()) for result in results) < 100)
    rows = []
    for result in results:
        row = result_row(result)
        rows.append(
            [
                result.policy,
                with_interval(row["throughput_mbps"], row["throughput_ci_mbps"], 2),
                *[recorded.gain_cell(result)] * compared,
                percent(result.oracle_share),
                with_interval(row["regret"], row["regret_ci"], regret_digits),
                *[percent(result.inferred_share, 0)] * (not trace.simulated),
            ]
        )
    room = LINE_WIDTH - sum(2 + max(map(len, cells)) for cells in zip(headers, *rows, strict=True))
    for cells, result in zip(rows, results, strict=True):
        cells.append(_most_used(result.top_rates, min(room, _TOP_RATES_WIDTH)))
    headers.append("Most used")
    if compared:
        mbps = f"{trace.recorded.throughput_mbps:,.2f}"
        cells = [recorded.RECORDED_ROW, mbps, "", percent(recorded.recorded_share(first))]
        rows.append(cells + [""] * (len(headers) - len(cells)))
    title = f"{trace.name} ({trace.link})" if trace.link else trace.name
    align = "l" + "r" * (len(headers) - 2) + "l"
    return Section(title, intro, headers, align, rows, recorded.recorded_notes(results))


def _most_used(shares: dict[str, float], width: int) -> str:
    """As many rates as fit a narrow column."""
    parts = [f"{label} {share:.0%}" for label, share in shares.items() if share >= _WORTH_LISTING]
    while len(parts) > 1 and len(", ".join(parts)) > width:
        parts.pop()
    return ", ".join(parts) or "many"
