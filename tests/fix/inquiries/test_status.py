"""The status of a series, of the trading session and of all one's orders; DontKnowTrade; News."""

import pytest

from tests.fix.raw import cause

HOUR = 3_600_000
NEWS = "NEWS270618C00100000"


def test_a_subscriber_hears_each_change_in_a_series_status(asker, series, exchange):
    asker.send("e", {324: "S", 55: series, 263: 1})
    assert [each.pick(35, 324, 55, 326, 325) for each in asker.sync()] == [("f", "S", series, "17", "N")]
    exchange.api.post(f"/api/series/{series}/halt")
    exchange.api.post(f"/api/series/{series}/resume")
    assert [asker.receive().pick(326, 325) for _ in range(2)] == [("2", "Y"), ("17", "Y")]

    asker.send("e", {324: "S", 55: series, 263: 2})
    asker.send("e", {324: "T", 55: series, 263: 1})
    asker.sync()
    exchange.api.post(f"/api/series/{series}/halt")
    assert [each.pick(324, 326) for each in (asker.receive(), *asker.sync())] == [("T", "2")]


def test_an_unknown_series_has_an_unknown_status(asker):
    asker.send("e", {324: "S", 55: "XYZ270618P00100000", 263: 0})
    assert [each.pick(35, 324, 55, 326) for each in asker.sync()] == [("f", "S", "XYZ270618P00100000", "20")]


def test_ending_a_subscription_that_does_not_exist_is_a_business_reject(asker):
    asker.send("g", {335: "G", 263: 2})
    assert [each.pick(35, 45, 372, 379, 380) for each in asker.sync()] == [("j", "2", "g", "G", "1")]


def test_an_unknown_trading_session_is_rejected(asker, by_version):
    asker.send("g", {335: "G", 263: 0, 336: "NIGHT"})
    (answer,) = asker.sync()
    assert answer.pick(35, 340, 567, 380) == by_version(("j", None, None, "1"), ("h", "6", "1", None))
    assert cause(answer) == ("unknown_session", "336")


def test_status_follows_the_trading_day(start, log_on):
    gateway = start(f"""
        venue = "C1"
        hours = "exchange"
        clock = {{mode = "manual", start = 2027-01-04T07:00:00-05:00}}
        classes.NEWS.quotes.{NEWS} = ["10@2.00 x 10@2.10"]
        fix.sessions = [{{comp_id = "ASKER42"}}, {{comp_id = "ASKER44", version = "FIX.4.4"}}]
    """)
    old, new = log_on("ASKER", "FIX.4.2", gateway), log_on("ASKER", "FIX.4.4", gateway)

    def heard(client, count=2):
        messages = sorted((client.receive() for _ in range(count)), key=lambda each: each.type)
        return [each[326] if each.type == "f" else each.pick(336, 340, 342, 344) for each in messages]

    for client in (old, new):
        client.send("g", {335: "G", 263: 1})
        client.send("e", {324: "S", 55: "NEWS", 263: 1})
    assert heard(old) == heard(new) == ["18", ("RTH", "3", None, None)]
    opens, closes = "20270104-14:30:00.000", "20270104-21:00:00.000"
    gateway.api.post("/api/clock/advance", {"ms": HOUR})
    assert heard(old) == ["14", ("RTH", "4", opens, closes)]
    assert heard(new) == ["21", ("RTH", "4", opens, closes)]
    gateway.api.post("/api/clock/advance", {"ms": 2 * HOUR})
    assert heard(old) == heard(new) == ["17", ("RTH", "2", None, closes)]
    new.send("g", {335: "curb", 263: 0, 336: "CURB"})
    assert heard(new, 1) == [("CURB", "3", None, None)]
    gateway.api.post("/api/classes/NEWS/halt")
    assert heard(old) == heard(new) == ["2", ("RTH", "1", None, closes)]
    gateway.api.post("/api/clock/advance", {"ms": 6 * HOUR})
    assert heard(old) == heard(new) == ["18", ("RTH", "3", None, None)]


@pytest.fixture
def holder(log_on, trader, new_series):
    """A client with three open orders, one of them partly filled, and one that is cancelled."""
    client = log_on("ASKER")
    client.series = first, second = new_series(), new_series()
    client.order(first, "buy", 5, "1.00", cl_ord_id=f"{first}-A", fields={1: "ACCOUNT"})
    client.order(second, "sell", 3, "2.00", cl_ord_id=f"{first}-B")
    client.order("SPXW270618C05000000", "buy", 1, "1.00", cl_ord_id=f"{first}-C")
    client.cancel(client.order(first, "buy", 1, "0.50"))
    client.sync()
    trader.order(first, "sell", 2, "1.00")
    trader.order(first, "sell", 1, "3.00")
    trader.sync()
    client.sync()
    yield client
    client.send("q", {11: first, 530: 7, 60: "20270104-15:00:00"})
    client.sync()


def test_mass_status_reports_each_open_order_and_marks_the_last(holder):
    holder.send("AF", {584: "M", 585: 7})
    reports = holder.sync()
    assert {each.pick(35, 150, 17, 584, 911) for each in reports} == {("8", "I", "0", "M", "3")}
    assert [(each[11][-1], *each.pick(39, 14, 151, 912)) for each in reports] == [
        ("A", "1", "2", "3", "N"),
        ("B", "0", "0", "3", "N"),
        ("C", "0", "0", "1", "Y"),
    ]


def test_mass_status_is_narrowed_by_series_class_side_and_account(holder):
    def chosen(fields):
        holder.send("AF", {584: "M", **fields})
        return "".join(each[11][-1] for each in holder.sync())

    assert chosen({585: 1, 55: holder.series[1]}) == "B"
    assert chosen({585: 2, 311: "SPX"}) == "C"
    assert chosen({585: 7, 54: 1}) == "AC"
    assert chosen({585: 7, 1: "ACCOUNT"}) == "A"


def test_mass_status_with_no_orders_still_ends(log_on, series):
    client = log_on("ASKER")
    client.send("AF", {584: "M", 585: 1, 55: series})
    (report,) = client.sync()
    assert (report.pick(150, 39, 584, 911, 912), cause(report)[0]) == (("I", "8", "M", "0", "Y"), "no_orders")


@pytest.mark.parametrize(
    ("kind", "reason", "why"), [(8, "0", ("unsupported", "585")), (1, "5", ("missing_field", "55"))]
)
def test_mass_status_that_cannot_be_served_is_a_business_reject(log_on, kind, reason, why):
    client = log_on("ASKER")
    client.send("AF", {584: "M", 585: kind})
    (answer,) = client.sync()
    assert (answer.pick(35, 372, 379, 380), cause(answer)) == (("j", "AF", "M", reason), why)


def test_dont_know_trade_is_logged_and_not_answered(asker, series, exchange):
    asker.send("Q", {37: "12", 17: "34", 127: "B", 55: series, 54: 1, 38: 5, 58: "we sold"})
    assert asker.sync() == []
    line = exchange.logged("dont_know_trade")[-1]
    assert [line[key] for key in ("level", "comp_id", "order_id", "exec_id", "reason", "text")] == (
        ["warning", asker.comp_id, "12", "34", "wrong_side", "we sold"]
    )


def test_news_of_halts_goes_to_the_sessions_that_opt_in(log_on, version, asker, exchange):
    readers = log_on("READER", version), log_on("CBOE", version)
    for path in (f"series/{NEWS}/halt", f"series/{NEWS}/resume", "classes/NEWS/halt", "classes/NEWS/resume"):
        exchange.api.post(f"/api/{path}")
    for reader in readers:
        assert [each.pick(35, 61, 148) for each in reader.sync()] == [
            ("B", "1", f"halt: series {NEWS} is halted"),
            ("B", "0", f"resume: series {NEWS} is no longer halted"),
            ("B", "1", "halt: class NEWS is halted"),
            ("B", "0", "resume: class NEWS is no longer halted"),
        ]
    assert asker.sync() == []


def test_news_gives_each_parameter_that_changed(log_on, version, exchange):
    def set_parameters(buffer, enabled):
        given = {"drill_through": {"buffer": buffer}, "fat_finger": {"enabled": enabled}}
        exchange.api.patch("/api/classes/NEWS/parameters", given)

    set_parameters("0.10", True)
    reader = log_on("READER", version)
    set_parameters("0.25", False)
    set_parameters("0.25", False)
    (news,) = reader.sync()
    assert news.pick(42, 148) == (
        ("20270104-15:00:00.000", "parameters: the parameters of class NEWS have changed")
    )
    assert sorted(news.all(58)) == [
        "drill_through.buffer is 0.25, and was 0.10",
        "fat_finger.enabled is false, and was true",
    ]
