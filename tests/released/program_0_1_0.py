"""A user's program, written against release 0.1.0. It prints what it finds as JSON.

Run it in an empty folder with the path of tests/data. Only the way that it reaches the
commands, which saves starting a process for each, may change to suit a later release.
"""

import contextlib
import inspect
import io
import json
import shutil
import sys
from pathlib import Path

import orsbench
from orsbench.cli.main import main

POLICY = """
import orsbench

@orsbench.compiled
class Greedy(orsbench.Policy):
    def __init__(self, link, rng, gain: float = 0.1):
        self.link, self.gain, self.rate, self.success = link, gain, 0, 1.0

    def select(self, now, retry):
        return 0 if retry >= self.link.max_tries - 2 else self.rate

    def update(self, now, rate, sent, acked):
        self.success += self.gain * (acked / sent - self.success)
        up = min(self.rate + 1, len(self.link.mbps) - 1)
        if self.link.goodput(up, self.success - 0.05) > self.link.goodput(self.rate, 1.0):
            self.rate, self.success = up, 0.8
        elif self.success < 0.5:
            self.rate, self.success = max(self.rate - 1, 0), 0.8
"""
QUICK = "--seeds 2 --duration 1s --jobs 1"
COMMANDS = [
    f"replay steep mimo-still trace-v1.parquet -p sw-g-ors -p greedy.py:Greedy:gain=0.2 {QUICK}",
    f"replay mimo-steps -p minstrel-ht -p samplerate --payload 1000 --aggregate 8 --seed 3 {QUICK}",
    f"replay mimo-still --policy sw-g-ors --aggregate 64 --clock packet {QUICK}",
    "replay gradual --policy sw-g-ors --slots 2000 --seeds 2 --jobs 1",
    f"compare lossy trace-v1.parquet -p minstrel -p sw-g-ors {QUICK} --save b.json --tolerance 2%",
    "compare --baseline b.json --payload 1500 --aggregate 30 --junit gate.xml --jobs 1",
    "compare --baseline baseline-v1.json --aggregate 30 --jobs 1",
    "compare steep --baseline baseline-v1.json --jobs 1",
    "inspect trace-v1.parquet --clock airtime --delta 1",
    "synth steep -o steep.parquet",
    f"replay steep.parquet -p sw-g-ors {QUICK}",
    "synth custom --rates 6,24,54 --success 0.99,0.9,0.2",
    f"replay traces -p sw-g-ors {QUICK}",
    "import counts.csv --bin 1s --column rate=speed -o counts.parquet",
    "replay steep --payload 0",
    "replay gone.parquet",
    "compare --baseline b.json --aggregate 8",
]


class Slowest(orsbench.Policy):
    def __init__(self, link, rng):
        pass

    def select(self, now, retry):
        return 0

    def update(self, now, rate, sent, acked):
        pass


def command(line):
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed):
            main([*line.split(), "--format", "json"])
    except SystemExit as stop:
        return {"exit": stop.code or 0, "json": json.loads(printed.getvalue() or "null")}


def link_facts(rates, **arguments):
    link = orsbench.Link(rates, **arguments)
    arrays = "mbps", "streams", "mode", "frames", "degree"
    return {name: getattr(link, name).tolist() for name in arrays} | {
        "neighbours": link.neighbours[1, : link.degree[1]].tolist(),
        "settings": [link.clock, link.payload_bytes, link.max_tries, len(link.rates)],
        "airtime": [link.airtime(2), link.airtime(2, retry=3, single_frame=True)],
        "goodput": [link.goodput(rate=2, probability=p) for p in (0.0, 0.05, 0.6, 1.0)],
    }


def library():
    old = orsbench.load_trace(name="trace-v1.parquet")
    tables = old.probability, old.attempts, old.successes, old.measured
    orsbench.save_trace(
        trace=orsbench.Trace("mine", old.rates, old.bin_s, *tables, old.origin, old.edges),
        path="again.parquet",
    )
    again = orsbench.load_trace("again.parquet")
    imported = orsbench.import_trace(
        path="counts.csv", link=None, bin="1s", columns={"rate": "speed"}, where={"sent": 40}
    )
    options = {"clock": "airtime", "seeds": 2, "seed": 1, "duration": 0.5, "slots": None}
    options |= {"payload": 700, "aggregate": 4, "jobs": 1, "scheduler": None}
    table = orsbench.replay(traces=[again, "mimo-still"], policies=[Slowest, "sw-g-ors"], **options)
    errors = []
    for mistake in {"aggregate": 0}, {"sedes": 3}:
        try:
            orsbench.replay("steep", **mistake)
        except (orsbench.OrsbenchError, TypeError) as error:
            errors.append(type(error).__name__)
    keywords = inspect.signature(orsbench.replay).parameters
    rate_fields = "label", "mbps", "phy", "mcs", "streams", "width_mhz", "guard_ns"
    rates = orsbench.load_trace("mimo-still").rates[:4]
    return {
        "names": dict.fromkeys(orsbench.__all__, True),
        "keywords": {name: keywords[name].default for name in options},
        "errors": errors,
        "trace": [again.duration_s, again.content_hash, again.to_dataframe().to_dict("list")],
        "rate": [getattr(again.rates[-1], name) for name in rate_fields],
        "imported": [imported.attempts.tolist(), imported.successes.tolist()],
        "replay": table.to_dict("records"),
        "links": [
            link_facts(rates),
            link_facts(rates, payload_bytes=500, aggregate_frames=4, edges=[(0, 1), (1, 3)]),
            link_facts(rates, clock="slot", slot_s=0.002),
        ],
    }


if __name__ == "__main__":
    for name in "trace-v1.parquet", "baseline-v1.json":
        shutil.copy(Path(sys.argv[1]) / name, name)
    Path("greedy.py").write_text(POLICY)
    Path("counts.csv").write_text("speed,sent,received\n6,40,39\n24,40,30\n54,50,5\n")
    found = {line: command(line) for line in COMMANDS} | {"library": library()}
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in found.items()) + "\n}")
