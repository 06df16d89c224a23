"""Made-up logs, and ways to read them back."""

from orsbench.importers.options import ImportOptions
from orsbench.importers.read import read_links

FIRST, SECOND = "02:00:00:00:00:0a", "02:00:00:00:00:0b"
EPOCH_S = 1_700_000_000
# Three frames: two tries at HT40 MCS 15 with the short guard, then one at HT20 MCS 3.
CHAINS = {
    "lists": "d7,3;2,1",
    "pairs": "d7;2;3;1;ffff;0;ffff;0",
    "triples": "d7;2;1f;3;1;1f;ffff;0;ffff;ffff;0;ffff",
    "stages": "d7,2,1f;3,1,;,,;,,",
}


def read(*paths, **options):
    return read_links(paths, ImportOptions(**options)).links


def totals(link):
    """Label -> (attempts, successes)."""
    if not link.rates:
        return {}
    counts = link.counts()
    sums = zip(counts.attempts.sum(0).tolist(), counts.successes.sum(0).tolist(), strict=True)
    return dict(zip((rate.label for rate in counts.rates), sums, strict=True))


def duration_s(link):
    return len(link.counts().attempts) * link.bin_s


def mit_record(time, tries=1, index=4, kbps=6000):
    return (
        f"Last({time}) took 500000 ns / {tries} tries with rate {index} at {kbps}(5400) kbps [0]\n"
    )


def txs(time_s, chain=CHAINS["stages"], station=FIRST, radio="phy0;", counts="3;2"):
    return f"{radio}{EPOCH_S * 10**9 + round(time_s * 1e9):x};txs;{station};{counts};0;{chain}\n"


def csv_table(*counts):
    """A row for each (attempts, successes), from HT20 MCS 0 up."""
    return "".join(
        f"HT20,LGI,1,,MCS{mcs} ,{mcs},900,8.0,7.0,90.0,3,1,2,{successes},{attempts},500,20,1.0\n"
        for mcs, (attempts, successes) in enumerate(counts)
    )


def poll(time_s, tables):
    """One round of Flent's script, for `tables` of station -> rows."""
    stations = "".join(
        f"Station: {station}\nAirtime:\nRX: 10 us\nTX: 20 us\nWeight: 256\nRC stats:\n{table}"
        for station, table in tables.items()
    )
    return f"Time: {EPOCH_S + time_s:.9f}\n{stations}---\n"
