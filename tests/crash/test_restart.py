"""What a gateway that was killed owes its clients when it comes back."""

from datetime import UTC, datetime

from tests.crash.venue import CALL, MARKET, SERIES, XYZ, codes, open_ids, reconnect


def at(moment, hours="always_open"):
    return f'hours = "{hours}"\nclock = {{mode = "manual", start = {moment}-05:00}}\n{XYZ}'


def test_a_client_that_is_away_gets_its_reports_after_a_restart(start, connect, tmp_path):
    gateway = start(MARKET, tmp_path)
    away, other = connect(gateway), connect(gateway, "BROKER2")
    away.order(CALL, "buy", 5, "2.00")
    away.sync()
    away.close()
    other.order(CALL, "sell", 2, "2.00")
    other.sync()
    gateway.kill()

    gateway = start(MARKET, tmp_path)
    assert reconnect(other, gateway) == []
    other.order(CALL, "sell", 3, "2.00")
    other.sync()
    assert [fill.pick(43, 150, 32, 14) for fill in reconnect(away, gateway)] == [
        ("Y", "1", "2", "2"),
        ("Y", "2", "3", "5"),
    ]


def test_priorities_stops_and_used_ids_come_back(start, connect, tmp_path):
    gateway = start(MARKET, tmp_path)
    client = connect(gateway)
    for name in "ABC":
        client.order(CALL, "buy", 2, "2.00", cl_ord_id=name)
    client.replace("A", 3, cl_ord_id="A-larger")
    client.replace("B", 1, cl_ord_id="B-smaller")
    client.order(CALL, "sell", 1, "2.50", stop="2.00", cl_ord_id="stop")
    client.sync()
    gateway.kill()

    gateway = start(MARKET, tmp_path)
    assert reconnect(client, gateway) == []
    client.order(CALL, "buy", 2, "2.00", cl_ord_id="A")
    client.order(CALL, "buy", 2, "2.00", cl_ord_id="C", fields={97: "Y"})
    assert [report.pick(11, 20, 150) for report in client.sync()] == [("A", "0", "8"), ("C", "3", "0")]
    seller = connect(gateway, "BROKER2")
    seller.order(CALL, "sell", 9, "2.00")
    seller.sync()
    assert codes(client.sync()) == [
        ("B-smaller", "2", ""),
        ("C", "2", ""),
        ("A-larger", "2", ""),
        ("stop", "D", "stop_elected"),
    ]


def test_a_drill_through_resumes_with_one_step(start, connect, tmp_path):
    gateway = start(at("2027-01-04T10:00:00"), tmp_path)
    maker, client = connect(gateway, "MM1"), connect(gateway)
    maker.quote(CALL, "1.90", 1, "2.00", 1)
    maker.sync()
    client.order(CALL, "buy", 2)
    assert client.sync()[-1].pick(150, 44) == ("D", "2.10")
    gateway.kill()

    gateway = start(at("2027-01-04T10:05:00"), tmp_path)
    assert [report.pick(150, 44) for report in reconnect(client, gateway)] == [("D", "2.20")]
    gateway.api.post("/api/clock/advance", {"ms": 999})
    assert client.sync() == []
    gateway.api.post("/api/clock/advance", {"ms": 1})
    assert [report.pick(150, 44) for report in client.sync()] == [("D", "2.30")]


def test_a_gateway_that_was_down_over_a_close_applies_it(start, connect, tmp_path):
    gateway = start(at("2027-01-04T15:00:00", "exchange"), tmp_path)
    gateway.api.put(f"/api/series/{CALL}/away", {"bid": "2.00", "ask": "2.10"})
    client, evening = connect(gateway), datetime(2027, 1, 4, 23, tzinfo=UTC)
    client.order(CALL, "buy", 1, "2.00", cl_ord_id="day")
    client.order(CALL, "buy", 1, "2.00", cl_ord_id="gtc", time_in_force="gtc")
    client.order(CALL, "buy", 1, "2.00", cl_ord_id="gtd", time_in_force="gtd", fields={126: evening})
    client.order(CALL, "sell", 1, cl_ord_id="moc", time_in_force="close")
    assert [report[150] for report in client.sync()] == ["0"] * 4
    gateway.kill()

    gateway = start(at("2027-01-06T10:00:00", "exchange"), tmp_path)
    assert sorted(codes(reconnect(client, gateway))) == [
        ("day", "4", "close"),
        ("gtd", "4", "expired"),
        ("moc", "4", "close"),
    ]
    assert open_ids(gateway) == ["gtc"]
    assert gateway.api.get(f"/api/series/{CALL}")["bbo"]["bid"] == "2.00"


def test_cancel_on_disconnect_applies_when_the_gateway_died(start, connect, tmp_path):
    sessions = ", ".join(f'{{comp_id = "{x}", cancel_on_disconnect = "{x}"}}' for x in ("none", "day", "all"))
    settings = f"{MARKET}[fix]\nsessions = [{sessions}]"
    gateway = start(settings, tmp_path)
    clients = {name: connect(gateway, name) for name in ("none", "day", "all")}
    for name, client in clients.items():
        for lasting in ("day", "gtc"):
            client.order(SERIES[1], "buy", 1, "2.00", time_in_force=lasting, cl_ord_id=f"{name}/{lasting}")
        client.sync()
    gateway.kill()

    gateway = start(settings, tmp_path)
    assert open_ids(gateway) == ["day/gtc", "none/day", "none/gtc"]
    assert [code for client in clients.values() for code in codes(reconnect(client, gateway))] == [
        (name, "4", "cancel_on_disconnect") for name in ("day/day", "all/day", "all/gtc")
    ]
