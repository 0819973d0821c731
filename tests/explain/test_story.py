from random import Random

import pytest
from msgspec.structs import replace
from rich.console import Console

from gateway.explain import render, story
from gateway.explain.arithmetic import arithmetic
from gateway.market import commands
from gateway.market.nbbo import Nbbo
from gateway.market.orders import Routing, SelfTrade
from gateway.market.prices import FINE
from gateway.market.protections.wide_market import WideMarket
from gateway.market.rules.risk import Limit, RiskProfile
from gateway.market.sides import BUY
from tests.market.desk import Desk

NOW, HALF, LATER = (f"2027-01-04T15:00:0{seconds}00000Z" for seconds in ("0.0", "0.5", "1.5"))


class Recorded(Desk):
    def __init__(self, **settings):
        self.history = []
        super().__init__(**settings)

    def read(self):
        lines = super().read()
        self.history += [(self.core.venue, event) for event in self.events]
        return lines

    def story(self, number):
        return story(self.history, self.order(number).id)

    def latest_story(self):
        return story(self.history, self.core.store.counters.order_id)


@pytest.fixture
def market():
    return Recorded()


def kinds(told):
    return [step["kind"] for step in told["steps"]]


def stages(told):
    """Those of the order's last judgement."""
    judged = [step for step in told["steps"] if step["kind"] == "judged"]
    return {stage["stage"]: stage for stage in judged[-1]["stages"]}


def outcomes(told):
    return [stage["outcome"] for stage in stages(told).values()]


def prices(told):
    return [point["price"] for point in told["chart"]["prices"]]


def example_a(market):
    market.quote("MM1", "5@1.95 x 5@3.65")
    market.quote("MM2", "5@1.95 x 5@2.30")
    market.buy(5, "3.33", stop="2.30")
    market.buy(5, "2.30")


def test_example_a_shows_the_filings_arithmetic(market):
    example_a(market)
    told = market.story(1)

    assert kinds(told) == ["judged", "accepted", "elected", "judged", "displayed"]
    assert told["steps"][3]["text"] == "Checked on election: NBBO 1.95 x 3.65, last sale 2.30"
    assert outcomes(told) == ["skipped", "skipped", "skipped", "applied", "skipped"]
    assert stages(told)["wide_market"]["arithmetic"] == [
        "width: 3.65 - 1.95 = 1.70, at least 1.50",
        "threshold: bid 1.95 + 80% of 1.70 = 3.31; limit 3.33 is beyond it",
        "candidates: bid 1.95 + 0.75 = 2.70; last sale 2.30; midpoint 2.80",
        "benchmark: the lowest is 2.30",
    ]


@pytest.mark.parametrize(
    ("venue", "rule"),
    [("C1", "5.34(a)(5)"), ("C2", "5.34(a)(6)"), ("BZX", "21.17(a)(6)"), ("EDGX", "21.17(a)(8)")],
)
def test_a_decision_cites_its_venues_rule(venue, rule):
    market = Recorded(venue=venue)
    example_a(market)

    assert stages(market.story(1))["wide_market"]["rule"] == f"{venue} Rule {rule}"


@pytest.mark.parametrize(
    ("quote", "limit", "lines"),
    [
        (
            "5@1.00 x 5@2.55",
            "1.20",
            [
                "width: 2.55 - 1.00 = 1.55, at least 1.50",
                "threshold: offer 2.55 - 80% of 1.55 = 1.31; limit 1.20 is beyond it",
                "candidates: offer 2.55 - 0.75 = 1.80; midpoint 1.775",
                "benchmark: the highest is 1.80",
            ],
        ),
        (
            "5@1.00 x 5@3.01",
            "1.50",
            [
                "width: 3.01 - 1.00 = 2.01, at least 1.50",
                "threshold: offer 3.01 - 80% of 2.01 = 1.402; limit 1.50 is not beyond it",
            ],
        ),
        (
            "5@1.00 x -",
            "1.00",
            [
                "width: a market with no offer is wide",
                "threshold: assumed offer 2.50 - 80% of 1.50 = 1.30; limit 1.00 is beyond it",
                "candidates: bid 1.00 + 1.50 = 2.50",
                "benchmark: the highest is 2.50",
            ],
        ),
        ("5@1.00 x 5@2.49", "1.00", ["width: 2.49 - 1.00 = 1.49, less than 1.50"]),
    ],
)
def test_a_sells_arithmetic(market, quote, limit, lines):
    market.quote("MM1", quote)
    market.sell(1, limit)

    assert stages(market.story(1))["wide_market"]["arithmetic"] == lines


def test_the_chart_steps_from_the_benchmark_to_the_fill(market):
    example_a(market)
    market.wait(500)
    market.quote("MM2", "5@1.95 x 5@2.45")
    market.wait(1000)
    told = market.story(1)

    assert kinds(told)[5:] == ["iteration", "displayed", "iteration", "fill"]
    assert told["chart"] == {
        "prices": [
            {"time": NOW, "price": "2.30"},
            {"time": HALF, "price": "2.40"},
            {"time": LATER, "price": None},
        ],
        "nbbo": [
            {"time": NOW, "bid": "1.95", "ask": "2.30"},
            {"time": NOW, "bid": "1.95", "ask": "3.65"},
            {"time": HALF, "bid": "2.30", "ask": "3.65"},
            {"time": LATER, "bid": "2.40", "ask": "2.45"},
        ],
        "benchmarks": [{"time": NOW, "price": "2.30"}],
        "fills": [{"time": LATER, "price": "2.45", "size": 5}],
    }
    assert (told["status"], told["cum_qty"], told["avg_price"]) == ("filled", 5, "2.45")


def test_a_rejected_order_names_the_stage_that_refused_it(market):
    market.quote("MM1", "5@2.00 x 5@2.10")
    market.buy(1, "3.11")
    told = market.latest_story()

    assert (told["status"], kinds(told)) == ("rejected", ["judged", "rejected"])
    assert outcomes(told) == ["skipped", "skipped", "refused", "skipped", "skipped"]
    assert stages(told)["fat_finger"]["arithmetic"] == ["threshold: offer 2.10 + 1.00 = 3.10"]


def test_an_order_that_met_no_stage_has_its_reject_alone(market):
    market.series = "XYZ280616C00999000"
    market.buy(1, "1.00")

    assert [(s["kind"], s["reason"]) for s in market.latest_story()["steps"]] == [
        ("rejected", "unknown_series")
    ]


def test_a_stop_that_is_refused_on_election_is_cancelled(market):
    market.set(wide_market={"enabled": False})
    market.quote("MM1", "5@2.00 x -")
    market.buy(1, stop="2.00")
    told = market.story(1)

    assert kinds(told) == ["judged", "accepted", "elected", "judged", "cancelled"]
    assert stages(told)["no_bid_offer"]["outcome"] == "refused"


def test_a_skipped_stage_gives_its_cause(market):
    market.set(fat_finger={"enabled": False})
    market.quote("MM1", "5@2.00 x 5@2.10")
    market.buy(1, "2.00")
    market.buy(1, "2.00", iso=True)

    assert stages(market.story(1))["fat_finger"]["text"] == "the class has it off"
    assert {stage["text"] for stage in stages(market.story(2)).values()} == {
        "an intermarket sweep order skips the price protections"
    }


def test_replaces_and_a_cancel(market):
    market.quote("MM1", "5@2.00 x 5@2.10")
    market.buy(5, "2.01")
    market.replace(1, quantity=4, cl_ord_id="less")
    market.replace("less", limit="3.11", cl_ord_id="far")
    market.replace("less", limit="2.02", cl_ord_id="up")
    market.cancel("up")
    told = market.story("up")

    assert kinds(told) == [
        *("judged", "accepted", "displayed", "replaced"),
        *("judged", "replace_rejected"),
        *("judged", "replaced", "displayed", "cancelled"),
    ]
    assert "keeps priority" in told["steps"][3]["text"]
    assert "loses priority" in told["steps"][7]["text"]
    assert told["cl_ord_ids"] == ["1", "less", "up", "cancel"]
    assert prices(told) == ["2.01", None, "2.02", None]


def test_of_two_orders_that_would_self_trade_only_the_older_was_displayed(market):
    market.quote("MM1", "5@1.90 x 5@2.10")
    market.buy(1, "2.00", self_trade=SelfTrade.CANCEL_BOTH)
    market.sell(1, "2.00", self_trade=SelfTrade.CANCEL_BOTH)

    assert (prices(market.story(1)), prices(market.story(2))) == (["2.00", None], [])


def test_the_opening_auction_and_what_it_leaves():
    market = Recorded(at="09:00")
    market.quote("MM1", "5@2.00 x 5@2.10")
    market.buy(8)
    market.until("09:30")
    told = market.story(1)

    assert kinds(told) == ["judged", "accepted", "auction", "fill", "judged", "displayed"]
    assert told["steps"][2]["numbers"]["collar"] == {"low": "1.80", "high": "2.30"}
    assert prices(told) == ["2.40"]


@pytest.mark.parametrize(("quote", "price"), [("5@1.90 x 5@2.10", "2.00"), ("5@0.50 x -", "1.25")])
def test_an_order_is_not_displayed_while_its_series_is_halted(market, quote, price):
    market.quote("MM1", quote)
    market.buy(1, "2.00")
    market.halt()
    market.resume()
    told = market.story(1)

    assert kinds(told) == ["judged", "accepted", "displayed", "queued", "judged", "displayed"]
    assert prices(told) == [price, None, price]


def test_the_chart_has_fills_as_they_stand_after_a_bust_and_a_correction(market):
    market.quote("MM1", "1@2.00 x 1@2.10")
    market.quote("MM2", "1@2.00 x 2@2.15")
    market.buy(4, "2.15")
    for trade, price, size in zip(market.trades, (210, 212), (0, 1), strict=True):
        market.do(commands.AmendTrade(trade, price, size, (), None, None))
    told = market.story(1)

    assert kinds(told)[-2:] == ["busted", "corrected"]
    assert told["chart"]["fills"] == [{"time": NOW, "price": "2.12", "size": 1}]


def test_a_clients_text_stays_text_on_a_terminal(market):
    market.buy(1, "2.00", cl_ord_id="[bold]\x1b[2J")
    console = Console(width=100)
    with console.capture() as capture:
        console.print(render(market.latest_story()))

    assert r"[bold]\x1b[2J from BROKER" in capture.get()


def act(market, random):
    price, size = f"{random.randint(150, 450) / 100:.2f}", random.randint(1, 6)
    mine = list(market.core.store.by_owner["BROKER"].values())
    quote = f"{size}@{random.randint(100, 280) / 100:.2f} x {size}@{random.randint(281, 500) / 100:.2f}"
    params = random.choice(
        [
            *({}, {"stop": price}, {"tif": "ioc"}, {"all_or_none": True}, {"max_floor": 2}),
            *({"routing": random.choice(list(Routing))}, {"adjust_once": True}, {"cancel_back": True}),
            *[{"self_trade": random.choice(list(SelfTrade))}] * 2,
        ]
    )
    match random.randrange(12):
        case 0 | 1:
            market.quote(random.choice(["MM1", "MM2"]), quote)
        case 2:
            market.away(random.choice([quote, "- x -"]))
        case 3 | 4:
            market.wait(700)
        case 5 if mine:
            order = random.choice(mine)
            market.do(commands.Replace(order.id, replace(order.params, limit=market.cents(price))))
        case 6:
            market.halt() if random.random() < 0.3 else market.resume()
        case _:
            random.choice([market.buy, market.sell])(size, random.choice([price, price, None]), **params)


@pytest.mark.parametrize("seed", range(15))
def test_each_story_agrees_with_the_book_after_each_step(seed):
    market, random = Recorded(), Random(seed)
    if seed % 3 == 0:
        market.do(commands.SetRisk(RiskProfile("BROKER", (Limit(volume=25),))))
    for _ in range(70):
        act(market, random)
        for order in market.orders.values():
            if order.params.is_quote:
                continue
            told, live = story(market.history, order.id), market.core.store.orders.get(order.id)
            assert market.cents([None, *prices(told)][-1]) == (live and live.price)
            assert sum(fill["size"] for fill in told["chart"]["fills"]) == order.filled
            judged = [stage for step in told["steps"] for stage in step.get("stages", ())]
            assert "the class has it off" not in [stage["text"] for stage in judged]


def test_an_older_journals_last_sale_outside_the_nbbo_is_not_listed():
    stored = (("buffer", 235 * FINE), ("last_sale", 900 * FINE), ("midpoint", 280 * FINE))
    check = WideMarket(Nbbo(195, 365), 70, wide=True, candidates=stored, benchmark=235, pause_ms=500)

    assert "candidates: bid 1.95 + 0.40 = 2.35; midpoint 2.80" in arithmetic(check, BUY)
