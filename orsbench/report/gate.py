"""The gate's verdicts, for people and for CI systems."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from xml.etree import ElementTree

from orsbench.comparison.gate import READ_BETTER, Gate, Row, Verdict
from orsbench.report.document import Document, Section, plural
from orsbench.report.formats import printable

_MOST_ROWS_IN_FULL = 20
_OUTCOMES = {0: "passed", 1: "FAILED", 2: "COULD NOT COMPARE"}


def gate_document(
    gate: Gate, baseline: Path, ranking: Document, recorded: Sequence[Section], refreshed: bool
) -> Document:
    """`ranking` is the same run's, with its rows in the same order."""
    counts = Counter(row.verdict for row in gate.rows)
    tally = ", ".join(f"{counts[verdict]:,} {verdict}" for verdict in Verdict if counts[verdict])
    outcome = "Baseline refreshed" if refreshed else f"Gate {_OUTCOMES[gate.exit_code]}"
    notes = [f"{outcome}: {tally or 'nothing was compared'}."]
    if not refreshed and set(counts) - {Verdict.SAME}:
        path = shlex.quote(str(baseline))
        if any(row.reason == READ_BETTER for row in gate.rows):
            notes += ["A file that is now read better makes a new trace, which needs new results."]
        notes += ["If the change is meant, refresh the baseline and commit it:"]
        notes += [f"  orsbench compare --baseline {path} --save {path}"]
        if any(row.throughput_mbps is None for row in gate.rows):
            notes += ["To drop a trace or policy, add to that command all those that stay."]
    warnings = list(ranking.warnings)
    if unsettled := sum(row.verdict is Verdict.SAME and bool(row.reason) for row in gate.rows):
        warnings.insert(
            0,
            f"{plural(unsettled, 'row')} moved past the tolerance, but within seed noise; "
            "refreshing the baseline, before the change, with more --seeds would settle it.",
        )
    verdicts = [asdict(row) for row in gate.rows]
    results = [row | result for row, result in zip(verdicts, ranking.records, strict=False)]
    summary = {"baseline": str(baseline), "tolerance": gate.tolerance, "rows": verdicts}
    summary |= {"passed": gate.exit_code == 0, "refreshed": refreshed}
    data = ranking.data | {"results": results, "gate": summary, "warnings": warnings}
    sections = [*_verdict_sections(gate, baseline), *recorded, Section(intro=notes)]
    return Document(sections, data, results + verdicts[len(results) :], warnings)


def junit_xml(gate: Gate) -> str:
    suite = ElementTree.Element("testsuite", name="orsbench", tests=str(len(gate.rows)))
    for row in gate.rows:
        case = ElementTree.SubElement(
            suite, "testcase", classname=printable(row.trace), name=printable(row.policy)
        )
        if row.verdict is Verdict.WORSE:
            message = f"{row.baseline_mbps:.3f} to {row.throughput_mbps:.3f} Mbit/s, {_change(row)}"
            ElementTree.SubElement(case, "failure", message=f"worse: {message}")
        elif row.verdict is Verdict.NOT_COMPARABLE:
            fatal = row.breaks_the_comparison or gate.exit_code == 2
            message = printable(f"not comparable: {row.reason}")
            ElementTree.SubElement(case, "error" if fatal else "skipped", message=message)
    for total, tag in ("failures", "failure"), ("errors", "error"), ("skipped", "skipped"):
        suite.set(total, str(len(suite.findall(f"*/{tag}"))))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _verdict_sections(gate: Gate, baseline: Path) -> list[Section]:
    rows = sorted(gate.rows, key=lambda row: (list(Verdict).index(row.verdict), row.change or 0))
    if len(rows) > _MOST_ROWS_IN_FULL:
        rows = [row for row in rows if row.verdict is not Verdict.SAME or row.reason]
    compared = [
        (
            row.trace,
            row.policy,
            f"{row.baseline_mbps:,.2f}",
            f"{row.throughput_mbps:,.2f}",
            _change(row),
            row.verdict.value + "?" * bool(row.reason),
        )
        for row in rows
        if row.verdict is not Verdict.NOT_COMPARABLE
    ]
    intro = f"Mbit/s. Worse means down by over {100 * gate.tolerance:g}% and beyond seed noise."
    headers = ("Trace", "Policy", "Before", "Now", "Change", "Verdict")
    sections = [Section(f"Against {baseline}", [intro], headers, "llrrrr", compared)]
    if lost := [(r.trace, r.policy, r.reason) for r in rows if r.verdict is Verdict.NOT_COMPARABLE]:
        sections.append(Section("Not comparable", [], ("Trace", "Policy", "Why"), "lll", lost))
    return sections


def _change(row: Row) -> str:
    if row.change is None:
        return "-"
    return f"{row.change:+z.1%}" + (f" ± {100 * row.change_ci:.1f}" if row.change_ci else "")
