"""QuickFIX clients trade at random with a gateway. Its wire logs, and what the clients saw, must be clean."""

from contextlib import suppress
from random import Random

from gateway.fix.dialects import cboe_port_dictionary
from gateway.http_client import ApiError
from tests.lint.logs import findings

SERIES = "XYZ270618C00100000"
SETTINGS = f"""
clock = {{ mode = "manual", start = 2027-01-04T10:00:00-05:00 }}
log.wire = true
fix.sessions = [
    {{ comp_id = "BROKER1" }},
    {{ comp_id = "BROKER44", version = "FIX.4.4", password = "secret" }},
    {{ comp_id = "PORT", dialect = "cboe_strict", cboe_port = {{ trade_changes = true }} }},
    {{ comp_id = "MM1", role = "market_maker" }},
    {{ comp_id = "DROP1", role = "drop_copy", copies = ["BROKER1", "BROKER44", "PORT", "MM1"] }},
]
classes.XYZ = {{ ticks = "penny_all", series = ["{SERIES}"] }}
"""
INSTRUCTIONS = [{}, {}, {}, {59: "3"}, {7928: "BF"}, {7928: "DF"}, {7928: "dF"}, {111: 2}, {9303: "R"}]
FOR_CBOE = {21: None, 55: "XYZ", 167: "OPT", 200: "202706", 205: 18, 201: 1, 202: 100, 47: "C", 77: "O"}


def open_orders(client):
    latest = {m[37]: m for m in client.received if m.type == "8" and m.get(43) != "Y"}
    return [m[11] for m in latest.values() if m[151] != "0"]


def act(gateway, client, maker, chance):
    size, price = chance.randint(1, 9), f"{chance.randint(195, 215) / 100:.2f}"
    mine, trades = open_orders(client), gateway.api.get("/api/trades")["trades"]
    match chance.randrange(12):
        case 0 | 1:
            maker.quote(SERIES, "1.98", size, "2.12", size, quote_id=f"Q{size}")
            maker.sync()
        case 2 if mine:
            client.replace(chance.choice(mine), size, price)
        case 3 if mine:
            client.cancel(chance.choice(mine))
        case 4 if mine and client.comp_id != "PORT":
            client.status(chance.choice(mine))
        case 5 if trades:
            action = chance.choice(["bust", "correct"])
            with suppress(ApiError):  # the trade may have been busted already
                gateway.api.post(f"/api/trades/{chance.choice(trades)['trade_id']}/{action}", {"size": 1})
        case 7:
            gateway.api.put(f"/api/series/{SERIES}/away", {"ask": "2.09", "ask_size": 3})
        case 6:
            gateway.api.post("/api/clock/advance", {"ms": 600})
        case _:
            fields = chance.choice(INSTRUCTIONS) | (FOR_CBOE if client.comp_id == "PORT" else {})
            limit = chance.choice([price, price, price, None, "9.00"])
            client.order(SERIES, chance.choice(["buy", "sell"]), size, limit, fields=fields)


def test_a_day_with_busts_resends_and_resets_is_clean(start, connect, tmp_path):
    gateway, chance = start(SETTINGS, tmp_path), Random(1)
    (tmp_path / "cboe.xml").write_text(cboe_port_dictionary.text())
    port = connect(gateway, "PORT", dictionary=tmp_path / "cboe.xml", header={50: "0001", 57: "TEST"})
    brokers = [connect(gateway), connect(gateway, "BROKER44", password="secret"), port]
    maker, drop_copy = connect(gateway, "MM1"), connect(gateway, "DROP1")
    for turn in range(600):
        client = chance.choice(brokers)
        client.sync()
        act(gateway, client, maker, chance)
        client.sync()
        if turn % 50 == 10:
            drop_copy.close()
        elif turn % 50 == 30:
            drop_copy.connect().sync()
        elif turn == 200:
            client.close()
            client.connect(reset=True)
    gateway.stop()

    logs = [path.read_bytes() for path in sorted((tmp_path / "wire").glob("*.messages.*"))]
    everything = b"".join(logs)
    assert len(logs) == 5
    for mark in (
        b"\x0143=Y",
        b"\x0135=2",
        b"\x01150=H",
        b"\x0120=2",
        b"\x01150=5",
        b"\x01150=8",
        b"\x0135=UCC",
        b"\x01378=5",
    ):
        assert mark in everything
    assert findings(everything, cboe=False) == []
    assert findings(next(log for log in logs if b"49=PORT" in log)) == []
    for client in (*brokers, drop_copy):
        assert findings("".join(each.raw for each in client.received).encode()) == []

    fill = next(line for line in logs[0].splitlines(keepends=True) if b"\x01150=1\x01" in line)
    assert {code for _, code, _ in findings(logs[0].replace(fill, b""), cboe=False)} >= {"sequence_gap"}
