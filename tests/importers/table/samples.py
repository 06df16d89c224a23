"""Small made-up logs, and ways to write and compare them."""

# time in s, Mbit/s, delivered
ATTEMPTS = [(k / 100 + 0.003, (6, 54)[k % 2], int(k % 2 == 0 or k % 8 == 1)) for k in range(40)]
ATTEMPT_TOTALS = {"6M": (20, 20), "54M": (20, 5)}
# time in s, Mbit/s, attempts, successes
COUNTS = [(k / 2, *row) for k in range(20) for row in ((5.5, 200, 190), (54, 100, 20 + k % 2 * 10))]
COUNT_TOTALS = {"5.5M": (4000, 3800), "54M": (2000, 500)}
HEADER = "time_s,rate_mbps,attempts,successes\n"


def table(header, rows, write=lambda *row: ",".join(map(str, row))):
    return "".join(f"{line}\n" for line in [header.strip(), *(write(*row) for row in rows)])


def totals(link):
    """Rate label -> (attempts, successes)."""
    counts = link.counts()
    pairs = zip(counts.attempts.sum(0).tolist(), counts.successes.sum(0).tolist(), strict=True)
    return {rate.label: pair for rate, pair in zip(counts.rates, pairs, strict=True)}


def cells(link):
    counts = link.counts()
    return link.bin_s, counts.rates, counts.attempts.tolist(), counts.successes.tolist()
