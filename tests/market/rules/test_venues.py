"""The four exchanges and Cboe's default parameters."""

from datetime import time

import pytest

from gateway.market.prices import FINE, parse_price
from gateway.market.rules.parameters import ClassHours
from gateway.market.rules.venues import VENUES
from gateway.settings.classes import ClassSettings
from gateway.settings.document import validate
from tests.market.desk import Desk


@pytest.mark.parametrize(
    ("venue", "rule", "paragraphs"),
    [
        ("C1", "5.34", ["(a)(1)", "(a)(2)", "(c)(1)(A)", "(a)(5)", "(a)(4)"]),
        ("C2", "5.34", ["(a)(1)", "(a)(2)", "(c)(1)(A)", "(a)(6)", "(a)(4)"]),
        ("BZX", "21.17", ["(a)(4)", "(a)(1)", "(a)(2)", "(a)(6)", "(a)(3)"]),
        ("EDGX", "21.17", ["(a)(5)", "(a)(1)", "(a)(2)", "(a)(8)", "(a)(4)"]),
    ],
)
def test_each_reason_cites_the_venues_own_rule(venue, rule, paragraphs):
    market, texts = Desk(venue=venue), []
    for action in (
        lambda: market.buy(1, tif="ioc"),
        lambda: market.quote("MM1", "5@1.00 x 5@9.00"),
        lambda: market.buy(1),
        lambda: market.buy(1, "20.00"),
        lambda: market.buy(1, "9.00"),
        lambda: market.wait(ms=500),
    ):
        action()
        texts += market.texts

    codes = ["no_offer", "market_width", "fat_finger", "wide_market", "drill_through"]
    assert [(text.split(":")[0], text.split(" (")[-1]) for text in texts] == [
        (code, f"{venue} Rule {rule}{paragraph})") for code, paragraph in zip(codes, paragraphs, strict=True)
    ]


@pytest.mark.parametrize(
    ("venue", "fills", "extended"),
    [
        ("C1", ["4@5.00 with 2"], True),
        ("C2", ["2@5.00 with 1", "2@5.00 with 2"], False),
        ("BZX", ["4@5.00 with 1"], False),
        ("EDGX", ["4@5.00 with 2"], False),
    ],
)
def test_each_venue_has_its_allocation_and_sessions(venue, fills, extended):
    market = Desk(venue=venue, rules=VENUES[venue].class_defaults("XYZ"))
    market.quote("MM1", "5@4.90 x 5@5.10")
    market.sell(10, "5.00", capacity="F")
    market.sell(10, "5.00", capacity="C")

    assert market.buy(4, "5.00")[1:] == [f"3 trades {fill}" for fill in fills]
    assert VENUES[venue].class_defaults("XYZ").hours == ClassHours(time(16), gth=False, curb=False)
    close = time(16) if venue == "BZX" else time(16, 15)
    assert VENUES[venue].class_defaults("SPX").hours == ClassHours(close, extended, extended)


XYZ, SPX, SPXW = map(VENUES["C1"].class_defaults, ("XYZ", "SPX", "SPXW"))
BY_PRICE, BY_LIMIT = "3 5 10 20 50 100", "1.99 5 10 20 50 100"


@pytest.mark.parametrize(
    ("bands", "bounds", "amounts"),
    [
        (XYZ.drill_through.buffer, BY_PRICE, "0.10 0.10 0.20 0.20 0.30 0.40 0.50"),
        (XYZ.wide_market.width, BY_PRICE, "0.70 1.20 1.40 2.30 2.70 4.10 5.40"),
        (XYZ.wide_market.benchmark_buffer, BY_PRICE, "0.40 0.70 0.80 1.30 1.60 2.40 3.20"),
        (SPX.wide_market.width, BY_PRICE, "0.40 0.70 0.80 1.30 1.50 2.30 3.00"),
        (SPX.wide_market.benchmark_buffer, BY_PRICE, "0.20 0.30 0.40 0.60 0.70 1.10 1.50"),
        (XYZ.fat_finger.amount, BY_LIMIT, "0.50 0.75 1.00 1.50 2.00 3.00 4%"),
        (SPX.fat_finger.amount, BY_LIMIT, "1.00 1.50 2.00 3.00 4.00 6.00 16%"),
        (XYZ.fat_finger.amount_outside_rth, BY_LIMIT, "1.00 1.50 2.00 3.00 4.00 6.00 8%"),
        (SPX.fat_finger.amount_outside_rth, BY_LIMIT, "15 15 15 15 20 20 25"),
        (XYZ.opening.width, BY_LIMIT, "0.50 0.80 1.00 2.00 3.00 5.00 8.00"),
    ],
)
def test_each_band_includes_its_upper_bound(bands, bounds, amounts):
    def expected(amount, price):
        return price * int(amount[:-1]) if amount.endswith("%") else parse_price(amount) * FINE

    amounts = amounts.split()
    for index, bound in enumerate(map(parse_price, bounds.split())):
        assert bands.fine_at(bound) == expected(amounts[index], bound)
        assert bands.fine_at(bound + 1) == expected(amounts[index + 1], bound + 1)


def test_the_other_defaults():
    wide = XYZ.wide_market

    assert (wide.pause_ms, wide.off_before_close_s, wide.eligibility_percent) == (500, 30, 80)
    assert (XYZ.drill_through.period_ms, XYZ.ticks, XYZ.stop_election) == (1_000, "penny", "trade_or_quote")
    assert XYZ.max_price == parse_price("999999.99")
    assert SPXW == SPX


@pytest.mark.parametrize(
    ("venue", "stop", "stop_limit"),
    [("BZX", "11.9(c)(16)", "11.9(c)(17)"), ("EDGX", "11.8(a)(1)", "11.8(b)(1)")],
)
def test_a_stop_limits_election_cites_its_own_rule(venue, stop, stop_limit):
    market = Desk(venue=venue)
    market.quote("MM1", "5@1.95 x 5@2.05")
    market.buy(1, stop="2.00")
    market.buy(1, "2.10", stop="2.00")
    market.quote("MM1", "5@2.00 x 5@2.05")

    assert [text.rpartition(" Rule ")[2] for text in market.texts] == [f"{stop})", f"{stop_limit})"]


def test_a_pause_above_3000_ms_is_warned_of():
    settings = validate(ClassSettings, {"wide_market": {"pause_ms": 3_000, "gth": {"pause_ms": 60_000}}})

    assert settings.warnings("XYZ", VENUES["C1"]) == [
        ("wide_market.gth.pause_ms", "a pause of 60,000 ms breaks the rule, which allows 3,000 ms at most")
    ]
