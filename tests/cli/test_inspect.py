import math

import pytest


@pytest.mark.parametrize(
    ("name", "structured", "unstructured"),
    [("steep", 32.688, 135.712), ("gradual", 327.250, 830.318), ("lossy", 440.442, 615.486)],
)
def test_the_papers_constants(cli, name, structured, unstructured):
    bounds = cli.json("inspect", name)["bounds"]
    assert bounds["structured"] == bounds["line"] == pytest.approx(structured, abs=1e-3)
    assert bounds["unstructured"] == pytest.approx(unstructured, abs=1e-3)
    assert sum(term["term"] for term in bounds["terms"]) == pytest.approx(unstructured, abs=1e-3)


@pytest.mark.parametrize("name", ["mimo-still", "mimo-drift", "mimo-steps"])
@pytest.mark.parametrize("clock", ["slot", "airtime"])
def test_the_mimo_scenarios_are_unimodal_on_the_graph(cli, name, clock):
    structure = cli.json("inspect", name, "--clock", clock)["structure"]
    assert structure["graph"]["unimodal_share"] >= 0.99


def custom(cli, *states):
    success = [part for state in states for part in ("--success", state)]
    cli("synth", "custom", "--rates=6,12,24,48", *success, "-o", "t.parquet")
    return cli.json("inspect", "t.parquet", "--delta=1")


def test_false_peaks_and_rising_success_are_named_with_their_share_of_the_time(cli):
    structure = custom(cli, "1,1,1,1", "1,1,0.2,0.5", "1,1,1,1", "0,0,0,0")["structure"]
    assert structure["monotone_share"] == structure["usable_share"] == 0.75
    assert structure["line"]["unimodal_share"] == pytest.approx(2 / 3)
    assert structure["line"]["false_peaks"] == {"12M": pytest.approx(1 / 3)}


def test_the_pace_of_change_gives_the_corollaries_windows(cli):
    pace = cli.json("inspect", "drift")["dynamics"]["fastest"]
    sigma = (0.90 - 0.45) / 60 / 1000  # 24 Mbit/s moves most, over 60 s of 1 ms slots
    assert pace["sigma"] == pytest.approx(sigma, rel=0.01)
    assert pace["sw_ors_window"] == pytest.approx(sigma**-0.75 * -math.log(sigma) / 8, rel=0.01)
    assert pace["sw_kl_r_ucb_window"] == pytest.approx(sigma**-0.8 / 4, rel=0.01)


def test_close_pairs_count_neighbours_that_could_win(cli):
    # 12 and 12.48 Mbit/s are close, but only the faster rate could overtake the other.
    found = custom(cli, "1,1,0.52,0", "1,1,1,0")["dynamics"]["close_pairs"]
    assert found == [{"delta_mbps": 1, "h_over_t": 0.5}]


@pytest.mark.parametrize(("state", "warning"), [("1,1,0.5,0", "ties"), ("0,0,0,0", "no rate")])
def test_ties_and_dead_links_give_finite_bounds_and_a_warning(cli, state, warning):
    found = custom(cli, state)
    assert warning in found["warnings"][0]
    assert math.isfinite(found["bounds"]["unstructured"])


@pytest.mark.parametrize("name", ["gradual", "mimo-drift"])
def test_the_tables_fit_80_columns(cli, name):
    lines = cli("inspect", name).out.splitlines()
    assert {"Lower bounds", "Structure", "Change"} <= set(lines)
    assert max(map(len, lines)) <= 80
