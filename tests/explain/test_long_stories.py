import gc

from gateway.explain import Teller
from gateway.explain.excerpt import Step
from gateway.market.events import Report
from tests.explain.test_story import Recorded


def replaced_often(times):
    """Its steps: judged, accepted, displayed; three for each replace; and one fill half way."""
    market = Recorded()
    market.buy(5, "1.00")
    for number in range(times):
        market.replace(1, limit="1.01" if number % 2 == 0 else "1.00")
        if number == times // 2:
            market.sell(1, "1.00", owner="OTHER", tif="ioc")
    return market


def told(market, from_step=None):
    teller = Teller(1, from_step)
    for venue, event in market.history:
        teller.hear(venue, event)
    return teller.finish(None)


def test_the_middle_is_folded_but_for_its_one_fill_and_pages_give_every_step():
    market = replaced_often(600)
    story = told(market)
    folds = [step for step in story["steps"] if step["kind"] == "folded"]
    shown = [step for step in story["steps"] if step not in folds]

    assert story["step_count"] == 3 + 3 * 600 + 1
    assert len(shown) == 3 * 250 + 2
    assert sum(fold["count"] for fold in folds) == story["step_count"] - len(shown)
    assert [step["number"] for step in shown if step["kind"] == "fill"] == [3 + 3 * 301 + 1]
    assert [fill["size"] for fill in story["chart"]["fills"]] == [1]

    pages = [told(market, first)["steps"] for first in range(1, story["step_count"], 500)]
    paged = [step for page in pages for step in page if step["kind"] != "folded"]
    assert [step["number"] for step in paged] == list(range(1, story["step_count"] + 1))
    assert [paged[step["number"] - 1] for step in shown] == shown


def test_what_is_kept_does_not_grow_with_the_story():
    market = replaced_often(1)
    last = next(pair for pair in reversed(market.history) if isinstance(pair[1], Report))
    teller = Teller(last[1].order.id)
    for _ in range(50_000):
        teller.hear(*last)

    assert sum(type(each) is Step for each in gc.get_objects()) < 1_000
    story = teller.finish(None)
    assert (story["step_count"], len(story["steps"])) == (50_000, 251)
