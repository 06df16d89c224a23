import json
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import orsbench
from orsbench.comparison.baseline import Baseline, SavedPolicy, SavedTrace, read_baseline
from orsbench.comparison.gate import DEFAULT_TOLERANCE, judge
from orsbench.engine.grid import run_grid
from orsbench.engine.settings import DEFAULT_SEEDS, Settings
from orsbench.policies.loading.spec import resolve_policies
from tests.compare.policy_files import DITHER, write_dither

DATA = Path(__file__).parent.parent / "data"
QUICK = ("--seeds=5", "--duration=1s", "--jobs=1")
GATE = ("compare", "--baseline=baselines/default.json", "--jobs=1")


@pytest.fixture
def saved(cli):
    write_dither()
    cli("synth", "steep", "-o", "traces/mine.parquet")
    cli("compare", "traces", "steep", "-pdither.py:Dither", *QUICK, "--save=baselines/default.json")
    return Path("baselines/default.json")


def verdicts(found):
    return [row["verdict"] for row in found["gate"]["rows"]]


def test_an_unchanged_project_passes_wherever_it_is_moved(cli, saved, tmp_path, monkeypatch):
    assert "Gate passed: 2 same" in cli("compare").out
    moved = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name}-moved"))
    Path("dither.py").unlink()
    monkeypatch.chdir(moved / "traces")
    assert verdicts(cli.json("compare", f"--baseline=../{saved}")) == ["same", "same"]


def test_every_breach_is_listed_with_the_way_to_refresh(cli, saved):
    write_dither(chance=0.4)
    text = cli(*GATE, "--junit=gate.xml", code=1).out
    assert "Gate FAILED: 2 worse" in text
    assert len(ElementTree.parse("gate.xml").findall("*/*/failure")) == 2
    assert verdicts(cli.json(*GATE, "--tolerance=50%")) == ["same", "same"]
    (refresh,) = (line for line in text.splitlines() if line.startswith("  orsbench "))
    cli(*refresh.split()[1:])
    cli(*GATE)
    write_dither(chance=0.1)
    assert verdicts(cli.json(*GATE)) == ["better", "better"]


@pytest.mark.parametrize(
    ("change", "arguments", "cause"),
    [
        ("synth gradual -o traces/mine.parquet", "", "the trace has changed"),
        ("traces/mine.parquet", "", "mine.parquet"),
        ("dither.py", "", "there is no file"),
        ("", "steep", "in the baseline, but not run"),
        ("", "-p sw-g-ors", "not in the baseline"),
    ],
)
def test_the_gate_never_passes_by_default(cli, saved, change, arguments, cause):
    if change.startswith("synth"):
        cli(*change.split())
    elif change:
        Path(change).unlink()
    found = cli.json(*GATE, *arguments.split(), code=2)
    assert not found["gate"]["passed"]
    assert any(cause in row["reason"] for row in found["gate"]["rows"])


def test_a_policy_that_fails_is_not_comparable_and_the_others_are_still_judged(cli, saved):
    cli(*GATE, "-pdither.py:Dither", "-parf", f"--save={saved}")
    write_dither(DITHER.replace("else self.rate", "else 9"))
    found = cli.json(*GATE, "--junit=gate.xml", code=2)
    assert verdicts(found) == ["same"] * 2 + ["not comparable"] * 2
    assert "select returned 9" in found["gate"]["rows"][-1]["reason"]
    assert len(ElementTree.parse("gate.xml").findall("*/*/error")) == 2


def test_a_baseline_is_remade_with_more_seeds(cli, saved):
    before = read_baseline(saved)
    assert not cli(*GATE, "--seeds=8", f"--save={saved}").err
    after = read_baseline(saved)
    assert after.settings == replace(before.settings, seeds=8)
    assert (after.traces, after.policies) == (before.traces, before.policies)


def test_what_leaves_the_gate_is_named(cli, saved):
    Path("traces/mine.parquet").unlink()
    assert "add to that command" in cli(*GATE, code=2).out
    assert "no longer gates traces/mine.parquet" in cli(*GATE, "steep", f"--save={saved}").err
    assert (
        "no longer gates dither.py:Dither"
        in cli("compare", "steep", "-parf", f"--save={saved}").err
    )


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda stored: stored["results"].pop(), "has vanished"),
        (lambda stored: stored["results"][0]["throughput_mbps"].pop(), "for each seed"),
        (lambda stored: stored["results"][0].update(throughput_mbps=[np.nan] * 5), "for each seed"),
        (lambda stored: stored.update(format_version=99), "upgrade orsbench"),
        (lambda stored: stored.update(tolerance="1%"), "damaged"),
        (lambda stored: stored.pop("traces"), "'traces' is missing"),
        (lambda stored: stored.clear(), "not a baseline"),
        (lambda stored: stored.update(traces=[], results=[]), "nothing was compared"),
    ],
)
def test_a_damaged_baseline_is_refused(cli, saved, damage, cause):
    stored = json.loads(saved.read_text())
    damage(stored)
    saved.write_text(json.dumps(stored))
    assert cause in "".join(cli(*GATE, code=2))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_baseline_saved_by_a_windows_editor_is_the_same(cli, saved, encoding):
    saved.write_text(saved.read_text(), encoding, newline="\r\n")
    assert verdicts(cli.json(*GATE)) == ["same", "same"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--baseline gone.json", "there is no baseline"),
        ("--baseline baselines/default.json --seeds 9", "--seeds differs"),
        ("--baseline baselines/default.json --tolerance 5", "such as 1%"),
        ("--baseline baselines/default.json --report baselines/default.json", "named twice"),
        ("steep --junit gate.xml", "needs --baseline"),
        ("steep --save dither.py", "not a baseline"),
        ("--report traces/mine.parquet steep", "would replace a file that is not .html"),
        ("--junit dither.py", "would replace a file that is not .xml"),
    ],
)
def test_bad_usage_gives_its_cause(cli, saved, arguments, cause):
    assert cause in cli("compare", *arguments.split(), code=2).err


def test_format_1_still_opens_and_gates(cli):
    baseline = read_baseline(DATA / "baseline-v1.json")
    assert baseline.settings == Settings(seeds=5, duration_s=2.0)
    assert [len(values) for values in baseline.throughput_mbps.values()] == [5, 5]
    assert verdicts(cli.json("compare", "--baseline", DATA / "baseline-v1.json")) == ["same"] * 2


@pytest.fixture(scope="module")
def experiments():
    """101 versions of a policy that differ only in their random numbers, on four traces.

    Runs of one second are far noisier than the default length, and share no luck.
    """
    steep = orsbench.load_trace("steep")
    scales = np.linspace(0.55, 1, 4)
    traces = [replace(steep, probability=steep.probability * scale) for scale in scales]
    settings = Settings(seeds=101 * DEFAULT_SEEDS, duration_s=1.0)
    results = run_grid(traces, resolve_policies(["samplerate"]), settings)
    return np.array([result.throughput_mbps.reshape(101, -1) for result in results]).swapaxes(0, 1)


def exit_code(old, new):
    def baseline(table):
        traces = [SavedTrace(str(n), str(n), "hash") for n in range(len(table))]
        values = {(str(n), "p"): row for n, row in enumerate(table)}
        return Baseline(Settings(), DEFAULT_TOLERANCE, traces, [SavedPolicy("p", "p")], values)

    return judge(baseline(old), baseline(new), {}).exit_code


def test_redrawn_random_numbers_pass_95_times_in_100(experiments):
    assert sum(map(exit_code, experiments[:-1], experiments[1:])) <= 5


def test_three_percent_worse_on_one_trace_in_ten_fails(cli):
    source = """
import orsbench
from orsbench.policies.ors import SwGOrs

@orsbench.compiled
class Mine(SwGOrs):
    def __init__(self, link, rng):
        super().__init__(link, rng)
        self.rng, self.waste = rng, WASTE * (len(link.rates) == 3)

    def select(self, now, retry):
        self.statistics.forget(now)
        leader = self.statistics.elect()
        if self.rng.random() < self.waste:
            return 0
        return self.rng.integers(0, len(self.turn)) if self.rng.random() < 0.02 else leader
"""
    for count in range(3, 13):
        rates = ",".join(str(12 + 6 * n) for n in range(count))
        success = ",".join(["0.95"] * count)
        cli("synth", "custom", f"--rates={rates}", f"--success={success}", f"-ot/{count}.parquet")
    Path("mine.py").write_text(source.replace("WASTE", "0.0"))
    cli("compare", "t", "-pmine.py:Mine", "--duration=10s", "--save=baselines/default.json")
    Path("mine.py").write_text(source.replace("WASTE", "0.04"))
    rows = cli.json("compare", code=1)["gate"]["rows"]
    (worse,) = (row for row in rows if row["verdict"] != "same")
    assert worse["trace"] == "t/3.parquet"
    assert worse["change"] == pytest.approx(-0.03, abs=0.004)
