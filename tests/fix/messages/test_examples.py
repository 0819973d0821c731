"""The filings' four examples over FIX, as printed and reflected onto the other side of the market."""

from decimal import Decimal

import pytest


class Example:
    """In the mirror, a buy is a sell and each price is as far below `axis` as it was above zero."""

    def __init__(self, venue, version, root, axis):
        self.venue, self.series, self._axis = venue, venue.series(root), axis
        self.broker, self.other = venue.client("BROKER", version), venue.client("OTHER", version)
        self.mm1, self.mm2 = venue.client("MAKER", version), venue.client("RIVAL", version)
        self.fill_types = "12" if version == "FIX.4.2" else "F"

    def price(self, text):
        return text and (str(Decimal(self._axis) - Decimal(text)) if self._axis else text)

    def quote(self, maker, bid_size, bid, ask_size, ask):
        sides = [(self.price(bid), bid_size), (self.price(ask), ask_size)][:: -1 if self._axis else 1]
        maker.quote(self.series, *sides[0], *sides[1])
        assert maker.sync()[-1][297] == "0"

    def order(self, side, size, limit=None, stop=None, client=None):
        side = {"buy": "sell", "sell": "buy"}[side] if self._axis else side
        client = client or self.broker
        return client.order(self.series, side, size, self.price(limit), stop=self.price(stop))

    def heard(self):
        """Each report as (ClOrdID, what happened, size, price), with prices as the filing has them."""
        self.reports = self.broker.sync()
        return [(report[11], *self._meaning(report)) for report in self.reports]

    def _meaning(self, report):
        if report[150] in self.fill_types:
            return "filled", int(report[32]), self.price(report[31])
        if report.pick(150, 378) == ("D", "3"):
            return "displayed", int(report[151]), self.price(report[44])
        return ({("0", None): "accepted", ("D", "4"): "elected"}[report.pick(150, 378)],)

    def offer(self):
        bbo, name = self.venue.api.get(f"/api/series/{self.series}")["bbo"], "bid" if self._axis else "ask"
        return bbo[f"{name}_size"], self.price(bbo[name])


@pytest.fixture(params=[None, "12.00"], ids=["as_printed", "mirrored"])
def example(request, venue, version):
    return lambda root: Example(venue, version, root, request.param)


@pytest.mark.parametrize(
    ("offer", "limit", "stop"),
    [("3.65", "3.33", "2.30"), ("3.75", None, "2.00"), ("3.75", "3.40", "2.00")],
    ids=["A", "B_as_a_stop", "B_as_a_stop_limit"],
)
def test_an_elected_stop_pauses_at_the_benchmark(example, offer, limit, stop):
    market = example("WIDE")
    market.quote(market.mm1, 5, "1.95", 5, offer)
    market.quote(market.mm2, 5, "1.95", 5, "2.30")
    first = market.order("buy", 5, limit, stop)
    assert market.heard() == [(first, "accepted")]

    second = market.order("buy", 5, "2.30")
    assert market.heard() == [
        (second, "accepted"),
        (second, "filled", 5, "2.30"),
        (first, "elected"),
        (first, "displayed", 5, "2.30"),
    ]
    low, high = sorted([market.price("1.95"), market.price(offer)], key=Decimal)
    assert market.reports[-2][58].startswith("stop_elected: ")
    assert market.reports[-1][58] == (
        f"wide_market: NBBO {low} x {high} is wide; displayed at benchmark {market.price('2.30')}"
        " for 500 ms (C2 Rule 5.34(a)(6))"
    )


def test_example_c_a_market_order_rests_one_buffer_through_the_offer(example):
    market = example("TIME")
    market.quote(market.mm1, 1, "5.00", 1, "7.00")
    market.quote(market.mm2, 2, "4.00", 1, "8.00")
    order = market.order("buy", 2)
    assert market.heard() == [
        (order, "accepted"),
        (order, "filled", 1, "7.00"),
        (order, "displayed", 1, "7.90"),
    ]
    assert market.reports[-1][58].startswith("drill_through: ")
    market.venue.advance(999)
    assert market.heard() == []
    market.venue.advance(1)
    assert market.heard() == [(order, "filled", 1, "8.00")]
    assert market.reports[0].pick(39, 14, 151, 6, 40, 44) == ("2", "2", "0", market.price("7.50"), "1", None)


@pytest.mark.parametrize(("root", "shares"), [("TIME", (2, 3)), ("RATA", (1, 4))])
def test_example_d_stops_and_later_orders_drill_through_together(example, root, shares):
    market = example(root)
    market.quote(market.mm1, 1, "5.00", 1, "7.00")
    market.quote(market.mm2, 2, "4.00", 1, "8.00")
    stops = [(1, None, "6.50"), (1, None, "6.55"), (1, "3.95", "6.60"), (2, None, "4.50")]
    one, two, three, four = orders = [market.order("sell", *params) for params in stops]
    assert market.heard() == [(order, "accepted") for order in orders]

    market.quote(market.mm2, 2, "4.00", 1, "6.50")
    heard = market.heard()
    assert [each for each in heard if each[1] == "elected"] == [(order, "elected") for order in orders]
    assert [each for each in heard if each[1] != "elected"] == [
        (one, "filled", 1, "5.00"),
        (two, "displayed", 1, "4.10"),
        (three, "displayed", 1, "4.10"),
        (four, "displayed", 2, "4.10"),
    ]

    five, six = market.order("sell", 10), market.order("sell", 1, "4.05")
    assert market.heard() == [
        (five, "accepted"),
        (five, "displayed", 10, "4.10"),
        (six, "accepted"),
        (six, "displayed", 1, "4.10"),
    ]
    assert market.offer() == (15, "4.10")

    market.quote(market.mm1, 5, "3.00", 1, "7.00")
    market.venue.advance(1_000)
    assert market.heard() == [
        (two, "filled", 1, "4.00"),
        (three, "filled", 1, "4.00"),
        (four, "displayed", 2, "3.20"),
        (five, "displayed", 10, "3.20"),
        (six, "displayed", 1, "4.05"),
    ]
    assert market.offer() == (12, "3.20")

    market.order("buy", 5, "3.25", client=market.other)
    market.other.sync()
    assert market.heard() == [(four, "filled", shares[0], "3.20"), (five, "filled", shares[1], "3.20")]
