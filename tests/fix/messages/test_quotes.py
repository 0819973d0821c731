"""Quote, MassQuote and QuoteCancel."""

import pytest

from tests.fix.raw import cause

TOP = {132: "1.90", 133: "2.10", 134: 5, 135: 7}
QUOTED, EMPTY = ("1.90", 5, "2.10", 7), (None, None)


def bbo(venue, series):
    top = venue.api.get(f"/api/series/{series}")["bbo"]
    return (top["bid"], top["bid_size"], top["ask"], top["ask_size"]) if top["bid"] or top["ask"] else EMPTY


def mass_quote(maker, *sets):
    groups = [
        {302: f"S{n}", 311: "XYZ", 304: len(entries), 295: entries or 0} for n, entries in enumerate(sets)
    ]
    maker.send("i", {117: "MQ", 296: groups})
    (ack,) = maker.sync()
    return ack


def test_a_quote_is_acknowledged_filled_under_its_id_and_replaced(venue, maker, broker, series):
    quote = maker.quote(series, "1.90", 5, "2.10", 7)
    assert [ack.pick(35, 117, 297) for ack in maker.sync()] == [("b", quote, "0")]
    assert bbo(venue, series) == QUOTED
    broker.order(series, "buy", 2, "2.10")
    assert maker.receive().pick(11, 54, 32, 31, 151) == (quote, "2", "2", "2.10", "5")
    maker.quote(series, "1.95", 1, "2.10", 0)
    maker.sync()
    assert bbo(venue, series)[:3] == ("1.95", 1, None)


@pytest.mark.parametrize(
    ("fields", "code", "tag", "reasons"),
    [
        ({132: "2.10"}, "crossed_quote", "132", ("7", "7")),
        ({133: "3.01"}, "off_tick", "133", ("8", "8")),
        ({132: "-1"}, "bad_price", "132", ("8", "8")),
        ({55: "XYZ270618P00001000"}, "unknown_series", "55", ("1", "1")),
        ({135: "25001"}, "too_large", "135", ("3", "3")),
        ({134: None}, "missing_field", "134", (None, "99")),
        ({133: None}, "missing_field", "133", (None, "99")),
        ({62: "20270104-16:00:00"}, "unsupported", "62", (None, "99")),
        ({537: "0"}, "unsupported", "537", (None, "99")),
    ],
    ids=str,
)
def test_a_refused_quote_leaves_the_old_one(venue, maker, series, by_version, fields, code, tag, reasons):
    maker.quote(series, fields=TOP)
    maker.quote(series, "1.80", 1, "2.10", 1, fields=fields)
    _, ack = maker.sync()
    assert (ack.pick(297, 300), cause(ack)) == (("5", by_version(*reasons)), (code, tag))
    assert bbo(venue, series) == QUOTED


def test_only_a_maker_may_quote(venue, broker, series):
    broker.quote(series, fields=TOP)
    broker.send("Z", {117: "Z", 298: "4"})
    acks = [*broker.sync(), mass_quote(broker, [{299: "E", 55: series, **TOP}]), mass_quote(broker, [])]
    assert [(*ack.pick(297, 300), cause(ack)[0]) for ack in acks] == [("5", "9", "not_a_maker")] * 4
    assert bbo(venue, series) == EMPTY


def test_a_mass_quote_enters_its_good_entries_and_lists_the_others(venue, maker, broker, series):
    second = venue.series()
    parts = {55: "XYZ", 541: "20270618", 201: "1", 202: int(second[-8:-3])}
    ack = mass_quote(
        maker,
        [{299: "A", 55: series, **TOP}, {299: "B", 55: "XYZ270618P00001000", **TOP}],
        [{299: "C", **parts, **TOP}, {299: "D", 55: series, **TOP, 132: "2.50"}],
    )
    assert (ack[297], ack.all(302), ack.all(299), ack.all(368)) == ("0", ["S0", "S1"], ["B", "D"], ["1", "7"])
    assert bbo(venue, series) == bbo(venue, second) == QUOTED
    broker.order(second, "sell", 1, "1.90")
    assert maker.receive().pick(11, 55, 54, 31) == ("C", "XYZ", "1", "1.90")


def test_a_mass_quote_with_no_good_entry_is_rejected(maker, series):
    assert mass_quote(maker, [{299: "A", 55: series, 132: "1.90"}]).pick(297, 299) == ("5", "A")
    empty = mass_quote(maker, [])
    assert (empty[297], cause(empty)) == ("5", ("missing_field", "295"))


@pytest.mark.parametrize(
    ("kind", "kept"), [("1", [False, True, True]), ("3", [False, False, True]), ("4", [False] * 3)]
)
def test_a_quote_cancel_takes_quotes_and_leaves_orders(venue, maker, series, kind, kept):
    quoted, ordered = [series, venue.series(), venue.series("TIME")], venue.series()
    for each in quoted:
        maker.quote(each, fields=TOP)
    maker.order(ordered, "buy", 1, "1.00")
    maker.sync()
    maker.send("Z", {117: "Z", 298: kind, 295: {"1": [{55: series}], "3": [{55: "XYZ"}], "4": None}[kind]})
    assert [ack.pick(35, 117, 297) for ack in maker.sync()] == [("b", "Z", kind)]
    assert [bbo(venue, each) != EMPTY for each in (*quoted, ordered)] == [*kept, True]


def test_a_quote_cancel_for_an_unknown_series_is_rejected(maker):
    maker.send("Z", {117: "Z", 298: "1", 295: [{55: "XYZ270618P00001000"}]})
    assert [ack.pick(297, 300) for ack in maker.sync()] == [("5", "1")]
