"""One `orsbench compare` from start to end: what it runs, and each file that it writes."""

import contextlib
import logging
import os
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orsbench.analysis.baseline import check_replaceable, read_baseline, save_baseline
from orsbench.analysis.gate import DEFAULT_TOLERANCE, judge, parse_tolerance
from orsbench.comparison.plan import Plan, plan_from_baseline, plan_from_options
from orsbench.comparison.run import Comparison, curves_to_plot, run_comparison
from orsbench.engine.options import OPTION_BY_NAME
from orsbench.engine.settings import run_options
from orsbench.engine.workers.pool import Workers
from orsbench.errors import OrsbenchError
from orsbench.files import check_overwrite, write_text
from orsbench.report.caveats import support_sections
from orsbench.report.document import Document, Section, some_of
from orsbench.report.formats import markdown_text
from orsbench.report.gate import gate_document, junit_xml
from orsbench.report.ranking import ranking_document, ranking_section
from orsbench.report.recorded import recorded_sections

DEFAULT_BASELINE = Path("baselines/default.json")
_FEW_SEEDS = 5
_MOST_SUMMARY_ROWS = 1000  # GitHub drops a summary of over a megabyte
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """The command's arguments. `options` holds the run options that were given."""

    traces: Sequence[str]
    policies: Sequence[str]
    options: dict[str, Any]
    workers: Workers
    baseline: Path | None
    save: Path | None
    tolerance: str | None
    report: Path | None
    junit: Path | None


def compare(request: Request, progress: Callable[[float], None]) -> tuple[Document, int]:
    """What to print, and the exit code."""
    request = _checked(request)
    wanted = request.traces, request.policies, request.options
    before = None if request.baseline is None else read_baseline(request.baseline)
    folder = (request.baseline or Path()).parent
    saving = request.save is not None
    plan = (
        plan_from_baseline(before, folder, *wanted, saving)
        if before
        else plan_from_options(*wanted)
    )
    tolerance = before.tolerance if before else DEFAULT_TOLERANCE
    if request.tolerance is not None:
        tolerance = parse_tolerance(request.tolerance)
    if before and plan.settings != before.settings:
        before = None  # remade with other settings, so there is nothing to judge
    if request.save and plan.failures:
        raise OrsbenchError(f"{next(iter(plan.failures.values()))}; no baseline was saved")
    found = run_comparison(
        plan,
        request.workers,
        progress,
        with_curves=request.report is not None,
        forgiving=before is not None and request.save is None,
    )
    groups = list(found.groups.values())
    document = ranking = ranking_document(groups, found.standings)
    recorded = recorded_sections(groups)
    texts: dict[Path, str] = {}
    exit_code = 0
    if before and request.baseline:
        gate = judge(before, found.as_baseline(folder, tolerance), found.failures(folder))
        refreshed = bool(groups) and _same_file(request.save, request.baseline)
        document = gate_document(gate, request.baseline, ranking, recorded, refreshed)
        exit_code = 0 if refreshed else gate.exit_code
        if request.junit:
            texts[request.junit] = junit_xml(gate)
    if cautions := list(_cautions(request, found)):
        document = replace(document, warnings=[*cautions, *document.warnings])
        document.data["warnings"] = document.warnings
    # The gate's verdict comes first, and then the ranking alone.
    overview = [*document.sections] if before else []
    overview += [ranking_section(groups, found.standings)] if found.standings else []
    overview += [] if before else recorded
    overview += support_sections(groups)
    if request.report:
        from orsbench.report.page import comparison_page

        sections = overview + [section for section in ranking.sections if section not in overview]
        curves = curves_to_plot(found, request.workers, progress)
        command = _command(request, plan)
        texts[request.report] = comparison_page(
            sections, groups, curves, document.warnings, command
        )
    written = _write(request, found, tolerance, texts)
    _add_to_job_summary(overview)
    return replace(document, sections=[*document.sections, *written]), exit_code


def _checked(request: Request) -> Request:
    bare = not (request.traces or request.policies or request.options or request.save)
    if bare and request.baseline is None and DEFAULT_BASELINE.exists():
        request = replace(request, baseline=DEFAULT_BASELINE)
    idle_tolerance = request.tolerance is not None and not request.save
    if request.baseline is None and (request.junit or idle_tolerance):
        flag = "--junit" if request.junit else "--tolerance"
        raise OrsbenchError(f"{flag} is for the gate, so it needs --baseline FILE")
    if request.save:
        check_replaceable(request.save)
        if "-" in request.traces:
            raise OrsbenchError("a baseline cannot rerun standard input; import it to a file first")
    outputs = [path for path in (request.report, request.junit) if path]
    inputs = [*map(Path, request.traces), request.baseline, request.save]
    for number, path in enumerate(outputs):
        if any(_same_file(other, path) for other in inputs + outputs[:number]):
            raise OrsbenchError(f"{path} is named twice; give each output a name of its own")
    if request.report:
        check_overwrite(request.report, "--report", ".html", ".htm")
    if request.junit:
        check_overwrite(request.junit, "--junit", ".xml")
    return request


def _cautions(request: Request, found: Comparison) -> Iterator[str]:
    if (request.baseline or request.save) and found.plan.settings.seeds < _FEW_SEEDS:
        yield f"with under {_FEW_SEEDS} seeds the gate cannot tell noise from change."
    named = request.baseline or request.save or request.traces or request.policies
    if not named and DEFAULT_BASELINE.exists():
        yield f"nothing was gated, because of the run options; add --baseline {DEFAULT_BASELINE}."
    if request.save and found.groups:
        with contextlib.suppress(OrsbenchError):  # there may be no baseline to replace
            old, new = read_baseline(request.save), found.as_baseline(request.save.parent, 0.0)
            kept = {name for row in new.throughput_mbps for name in row}
            dropped = [policy.name for policy in old.policies if policy.spec not in kept]
            dropped += [trace.name for trace in old.traces if trace.source not in kept]
            if dropped:
                yield f"{request.save} no longer gates {some_of(dropped, 'name')}."


def _write(
    request: Request, found: Comparison, tolerance: float, texts: dict[Path, str]
) -> list[Section]:
    for path, text in texts.items():
        write_text(path, text)
    paths = list(texts)
    if request.save and found.groups:
        save_baseline(found.as_baseline(request.save.parent, tolerance), request.save)
        paths.append(request.save)
    return [Section(intro=[f"Wrote {path}" for path in paths])] if paths else []


def _add_to_job_summary(sections: Sequence[Section]) -> None:
    if path := os.environ.get("GITHUB_STEP_SUMMARY"):
        shown = [replace(section, rows=section.rows[:_MOST_SUMMARY_ROWS]) for section in sections]
        try:
            with Path(path).open("a", encoding="utf-8") as summary:
                summary.write(markdown_text(shown) + "\n")
        except OSError as error:  # it must not hide the verdict
            _log.warning("warning: cannot write the job summary %s: %s", path, error.strerror)


def _command(request: Request, plan: Plan) -> str:
    words = ["orsbench", "compare"]
    if request.baseline:
        words += [*request.traces, *(f"--policy={text}" for text in request.policies)]
        words += [f"--baseline={request.baseline}"]
        words += [f"--tolerance={request.tolerance}"] * (request.tolerance is not None)
    else:
        words += request.traces or [trace.name for trace in plan.traces]
        words += [
            f"--policy={text}" for text in request.policies or [p.text for p in plan.policies]
        ]
        options = run_options(plan.settings)
        words += [OPTION_BY_NAME[name].as_typed(value) for name, value in options.items()]
    return shlex.join([*words, f"--report={request.report}"])


def _same_file(one: Path | None, other: Path) -> bool:
    return one is not None and one.resolve() == other.resolve()
