import pytest

from orsbench.errors import OrsbenchError
from tests.importers.logs.samples import duration_s, mit_record, read, totals


def test_a_record_is_one_attempt_and_indices_are_not_sorted_by_speed(write):
    counters = " ".join(f"{index}:7" for index in range(12)) + " \n"
    records = mit_record("1.0") + mit_record("1.5", 3) + mit_record("1.9", 1, 3, 11000)
    (link,) = read(write(counters + records))
    assert totals(link) == {"6M": (2, 1), "11M": (1, 1)}
    assert not link.skipped


def test_nanoseconds_are_unpadded(write):
    (link,) = read(write(mit_record("8.0") + mit_record("8.9") + mit_record("8.250000000")))
    assert link.counts().attempts[:, 0].tolist() == [2, 0, 1]


def test_code_and_contradictions_are_counted_not_run(write):
    text = mit_record("1.0") + "Last(exit(3))\n" + mit_record("1.1", 1, 3, 6000)
    (link,) = read(write(text))
    assert link.skipped == {"torn or unreadable line": 1, "rate index and speed disagree": 1}
    assert "line 2" in link.notes[-1]


def test_no_usable_record_names_the_line(write):
    with pytest.raises(OrsbenchError, match=r"line 1 \(rate index"):
        read(write(mit_record("1.0", 1, 40, 6000)))


def test_files_whose_clocks_overlap_follow_one_another(write):
    first, second = ("".join(mit_record(f"{s}.0", tries) for s in range(30)) for tries in (1, 2))
    (link,) = read(write(first), write(second))
    assert duration_s(link) == pytest.approx(58.1)
    assert link.counts().successes[291:].sum() == 0
    assert "steps back 1 time" in link.warnings[0]


def test_a_stray_time_adds_no_time(write):
    seconds = [*range(100, 110), 150, *range(111, 120)]
    (link,) = read(write("".join(mit_record(f"{s}.0") for s in seconds)))
    assert (link.total_attempts, duration_s(link)) == (20, pytest.approx(19.1))
