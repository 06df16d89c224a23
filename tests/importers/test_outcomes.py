import pytest

from tests.importers.builders import (
    BYSTANDER,
    RECEIVER,
    ack,
    block_ack,
    data,
    ht,
    import_bytes,
    legacy,
    pcap,
    radiotap,
    totals,
)

UNKNOWN = "outcome cannot be told"
# Closes the attempts under test, at a rate that they do not use.
NEXT = [data(2, 6), ack()]


def retry(sequence, radio=54, **fields):
    return data(sequence, radio, retry=True, **fields)


@pytest.fixture
def read(tmp_path):
    return lambda packets, **timing: import_bytes(tmp_path, pcap(packets, **timing)).links[0]


def test_each_try_is_charged_to_its_own_rate(read):
    link = read([data(1), retry(1, 48), retry(1, 24), ack()])
    assert totals(link) == {"24M": (1, 1), "48M": (1, 0), "54M": (1, 0)}


def test_a_retry_proves_failure_even_after_an_ack(read):
    assert totals(read([data(1), ack(), retry(1, 24), ack()]))["54M"] == (1, 0)


@pytest.mark.parametrize("sequence", [1, 4095])
def test_moving_on_implies_success(read, sequence):
    assert totals(read([data(sequence), *NEXT]))["54M"] == (1, 1)


@pytest.mark.parametrize(
    ("tries", "acks_heard", "expected"), [(6, True, (6, 1)), (7, True, (7, 0)), (7, False, (6, 0))]
)
def test_silence_at_the_retry_limit_is_failure_only_if_acks_are_heard(
    read, tries, acks_heard, expected
):
    before = [data(0, 6), ack()] if acks_heard else [data(0, 6)]
    link = read([*before, data(1), *[retry(1)] * (tries - 1), *NEXT])
    assert totals(link)["54M"] == expected
    assert link.skipped[UNKNOWN] == tries - expected[0]


@pytest.mark.parametrize(
    "after",
    [[], [ack(BYSTANDER)], [data(9, sender=BYSTANDER), ack()], [data(900, 6), ack()]],
    ids=["end-of-file", "ack-to-another", "frame-between", "sniffer-away"],
)
def test_unknown_outcomes_are_counted_as_neither(read, after):
    link = read([*NEXT, data(3), *after])
    assert "54M" not in totals(link)
    assert link.skipped[UNKNOWN] == 1


def test_a_late_ack_belongs_to_an_unheard_frame(read):
    assert read([data(1), data(2), ack()], step_ns=10**8).skipped[UNKNOWN] == 1


def test_tids_and_directions_count_their_own_sequences(read):
    reverse = data(1, sender=RECEIVER, receiver=BYSTANDER)
    link = read([data(1, qos=0), data(2, 6, qos=5), ack(), reverse, retry(1, 24, qos=0), ack()])
    assert totals(link) == {"6M": (1, 1), "24M": (1, 1), "54M": (1, 0)}


def test_a_retry_with_no_rate_still_proves_failure(read):
    link = read([data(1), retry(1, 46.5), ack()])
    assert totals(link) == {"54M": (1, 0)}
    assert link.skipped == {"rate that 802.11 does not define": 1}


def test_a_corrupt_frame_makes_no_link(tmp_path):
    packets = [data(1, legacy(54, flags=0x40), sender=BYSTANDER), *NEXT]
    (link,) = import_bytes(tmp_path, pcap(packets)).links
    assert link.skipped == {"frame flagged as corrupt (whole file)": 1}


@pytest.mark.parametrize(
    ("packets", "reason"),
    [
        ([data(1, radiotap([3 << 19], b"\x07\0\x07\0" + bytes(8)))], "aggregated"),
        ([data(1, ht(7), qos=0), block_ack()], "aggregated"),
        ([data(1, radiotap([0x8004], b"\x6c\0\x01\0"))], "status report"),
        ([data(1, qos=0x20)], "no ACK"),
    ],
)
def test_frames_that_acks_cannot_judge_are_skipped(read, packets, reason):
    link = read([*packets, *NEXT])
    assert totals(link) == {"6M": (1, 1)}
    assert [(reason in text, count) for text, count in link.skipped.items()] == [(True, 1)]


def test_moving_on_inside_an_unmarked_aggregate_is_not_success(read):
    burst = [data(sequence, ht(7), qos=0) for sequence in range(1, 5)]
    assert totals(read([*NEXT, block_ack(), *burst, block_ack()])) == {"6M": (1, 1)}


@pytest.mark.parametrize(
    ("packets", "warning"),
    [
        ([data(n) for n in range(30)], "No ACK was heard"),
        ([retry(1)] * 30, "Every frame is a retry"),
        ([p for n in range(60) for p in (data(n, retry=n % 2), ack())], "on the receiver"),
        ([data(1, ht(7, known=0x02)), ack()], "was assumed"),
    ],
)
def test_biased_captures_carry_a_warning(read, packets, warning):
    assert [warning in text for text in read(packets).warnings] == [True]
