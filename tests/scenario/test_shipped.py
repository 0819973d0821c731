"""The shipped scenarios give the filings' results."""

import pytest

from gateway.scenario.model import load
from gateway.scenario.play import play, saving


def fills(run):
    return {name: [(f.at_ms, f.size, f.price) for f in order.fills] for name, order in run.orders.items()}


def prices(run, name):
    return [point["price"] for point in run.story(name)["chart"]["prices"]]


@pytest.mark.parametrize(
    ("name", "threshold", "midpoint"), [("example_a", "3.31", "2.80"), ("example_b", "3.39", "2.85")]
)
def test_examples_a_and_b_pause_at_the_benchmark(name, threshold, midpoint):
    run = play(load(name))
    numbers = run.story("1")["steps"][-1]["numbers"]

    assert fills(run) == {"1": [], "2": [(0, 5, 230)]}
    assert prices(run, "1") == ["2.30"]
    assert numbers["threshold"] == threshold
    assert numbers["candidates"] == {"buffer": "2.70", "last_sale": "2.30", "midpoint": midpoint}


def test_example_b_pays_the_wide_offer_without_the_protection():
    assert fills(play(load("example_b"), ["wide_market"]))["1"] == [(0, 5, 375)]


def test_example_c_reaches_the_second_offer_one_period_later():
    run, bare = play(load("example_c")), play(load("example_c"), ["drill_through"])

    assert fills(run) == {"1": [(0, 1, 700), (1000, 1, 800)]}
    assert prices(run, "1") == ["7.90", None]
    assert fills(bare) == {"1": [(0, 1, 700), (0, 1, 800)]}


def test_example_d():
    run = play(load("example_d"))

    assert fills(run) == {
        "1": [(0, 1, 500)],
        "2": [(1000, 1, 400)],
        "3": [(1000, 1, 400)],
        "4": [(1000, 2, 320)],
        "5": [(1000, 3, 320)],
        "6": [],
        "7": [(1000, 2, 320), (1000, 3, 320)],
    }
    assert (prices(run, "5"), prices(run, "6")) == (["4.10", "3.20"], ["4.10", "4.05"])


def test_the_stop_cascade_waits_for_the_makers_only_with_wide_market_protection():
    run, bare = play(load("stop_cascade")), play(load("stop_cascade"), ["wide_market"])
    stops = ["stop-1", "stop-2", "stop-3", "stop-4"]

    assert [fills(run)[name] for name in stops] == [[(1500, 10, 460)]] * 3 + [[]]
    assert [fills(bare)[name] for name in stops] == [
        [(0, 10, 250)],
        [(0, 5, 250), (0, 5, 240)],
        [(0, 10, 240)],
        [(0, 10, 240)],
    ]
    assert [saving(run.orders[name], bare.orders[name]) for name in stops] == [210_000, 215_000, 220_000, 0]
