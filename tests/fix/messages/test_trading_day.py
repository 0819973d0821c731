"""Orders that depend on the time of day, through one day on C1."""

from datetime import datetime

from gateway.fix.dialects import dictionary
from tests.fix.raw import cause

SERIES = "SPX270618C05000000"
SETTINGS = """
venue = "C1"
hours = "exchange"
clock = {{mode = "manual", start = 2027-01-04T09:26:00-05:00}}
classes.SPX.quotes.{series} = "10@2.00 x 10@2.20"
fix.sessions = [
    {{comp_id = "BROKER1", version = "{version}"}},
    {{comp_id = "CBOE", version = "{version}", dialect = "cboe"}},
]
"""


def test_a_day_from_before_the_open_to_after_curb(start, connect, version, by_version, tmp_path):
    gateway = start(SETTINGS.format(series=SERIES, version=version))
    (tmp_path / "cboe.xml").write_text(dictionary.accepted(version))
    client = connect(gateway, version=version)
    cboe = connect(gateway, "CBOE", version=version, dictionary=tmp_path / "cboe.xml")
    clock = [datetime.fromisoformat("2027-01-04T09:26")]

    def at(moment):
        clock.append(datetime.fromisoformat(f"2027-01-{moment}"))
        gateway.api.post("/api/clock/advance", {"ms": int((clock[-1] - clock[-2]).total_seconds() * 1_000)})
        return sorted((each[11], each[39], each.get(58, "").partition(":")[0]) for each in client.sync())

    for name, price, fields in [
        ("open", "2.20", {59: "2"}),
        ("missed", "1.00", {59: "2"}),
        ("noon", "1.00", {59: "6", 126: "20270104-17:00:00"}),
        ("tuesday", "1.00", {59: "6", 432: "20270105"}),
        ("moc", None, {40: "5"}),
        ("loc", "1.00", {59: "7"}),
        ("day", "1.00", {}),
        ("curb", "1.00", {22017: "B"}),
    ]:
        client.order(SERIES, "buy", 1, price, cl_ord_id=name, fields=fields)
    acks = {ack[11]: ack for ack in client.sync()}
    assert {ack[150] for ack in acks.values()} == {"0"}
    assert (acks["noon"][126], acks["tuesday"][432]) == ("20270104-17:00:00.000", "20270105")
    assert acks["moc"].pick(40, 59) == by_version(("5", "0"), ("1", "7"))
    assert acks["loc"].pick(40, 59) == by_version(("B", "0"), ("2", "7"))
    client.order(SERIES, "buy", 1, fields={22017: "A"})
    client.order(SERIES, "buy", 1, "2.20", time_in_force="ioc")
    assert [cause(each) for each in client.sync()] == [("invalid_order", "22017"), ("not_open", None)]
    cboe.order(SERIES, "buy", 1, "2.20")
    cboe.order(SERIES, "buy", 1, "1.00")
    cboe.sync()

    assert at("04T09:30") == [("missed", "4", "at_open"), ("open", "2", "")]
    assert [fill.pick(31, 9730) for fill in cboe.sync()] == [("2.20", "C")]
    assert at("04T11:59:59") == []
    assert at("04T12:00") == [("noon", "4", "expired")]
    assert at("04T16:12") == [("loc", "0", "at_close"), ("moc", "0", "at_close"), ("moc", "2", "")]
    assert at("04T16:15") == [("day", "4", "close"), ("loc", "4", "close")]
    assert cboe.sync()[0][58].startswith("X: close: ")
    assert at("04T17:00") == [("curb", "4", "close")]
    client.order(SERIES, "buy", 1, "1.00")
    assert [(each[103], cause(each)[0]) for each in client.sync()] == [("2", "closed")]
    assert at("05T16:00") == []
    assert at("05T18:00") == [("tuesday", "4", "expired")]
