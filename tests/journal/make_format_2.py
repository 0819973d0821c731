"""Made the stored data folder: python -m tests.journal.make_format_2

It has all that format 1's has, and what format 2 adds. It is as a crash leaves it: the tail is ahead of the
tables, and ends in the middle of a mass cancel. It stands for what users have, so it is never made again.
"""

import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from msgspec import msgpack

from gateway.client import Client
from gateway.journal import tail
from gateway.journal.batch import Commit, Head
from gateway.testing.launch import launch
from tests.certification.candidates import take
from tests.journal import make_format_1

FOLDER = Path(__file__).with_name("format_2")
ROUTED, RESERVE, CROWDED = (f"XYZ601217C00{strike}000" for strike in range(110, 113))
PUT = "XYZ601217P00005000"
PASSWORD, CROWD = "open sesame", 400


def trade(api, acme):
    def order(name, *params, **options):
        acme.order(*params, cl_ord_id=name, **options)
        acme.sync()

    for series in (ROUTED, RESERVE, CROWDED, PUT):
        api.put(f"/api/series/{series}")
    api.put(f"/api/series/{RESERVE}/away", {"bid": "2.40", "ask": "3.10"})
    api.put(f"/api/series/{ROUTED}/away", {"bid": "1.90", "ask": "2.10", "ask_size": 2, "venue": "ISE"})
    order("routed", ROUTED, "buy", 2, "2.10", fields={9303: "R"})
    api.put(f"/api/series/{ROUTED}/away", {"ask": "2.15", "ask_size": 2})
    order("adjusted", ROUTED, "buy", 1, "2.18", fields={9479: "P"})
    order("reserve", RESERVE, "sell", 10, "3.00", fields={111: 2})
    api.post("/api/orders", {"series": RESERVE, "side": "buy", "quantity": 2, "price": "3.00"})
    order("all-or-none", RESERVE, "buy", 7, "2.50", fields={18: "G"})
    order("decremented", RESERVE, "buy", 5, "2.60", fields={7928: "DF"})
    order("decrementing", RESERVE, "sell", 2, "2.60", fields={7928: "DF"})
    acme.send("F", {11: "lock", 41: "none", 54: "1", 55: "XYZ", 115: "LOCK", 7700: "FML"})

    limits = [{"efid": "TRIP", "volume": 1}, {"efid": "USED", "volume": 3}]
    controls = {"max_notional": "1000", "duplicate_orders": 2, "put_strike_check": True, "limits": limits}
    api.put("/api/risk/ACME", controls)
    order("notional", PUT, "buy", 2000, "1.00")
    order("put-strike", PUT, "buy", 1, "5.00")
    api.post("/api/orders", {"series": PUT, "side": "sell", "quantity": 9, "price": "1.00"})
    order("tripping", PUT, "buy", 1, "1.00", fields={115: "TRIP"})
    order("counted", PUT, "buy", 2, "1.00", fields={115: "USED", 7692: "C", 7699: 1})
    order("once", PUT, "buy", 1, "0.50")
    order("twice", PUT, "buy", 1, "0.50")


def crowd(client):
    for number in range(CROWD):
        client.order(CROWDED, "buy", 1, "1.00", cl_ord_id=f"C{number}")
    client.sync()


def copy_the_tail(scratch):
    """From the first commit that the tables lack, to the mass cancel's first slice."""
    with closing(sqlite3.connect(FOLDER / "journal.db")) as tables:
        (head,) = tables.execute("SELECT value FROM state WHERE key = 'head'").fetchone()
    with closing(tail.Tail(FOLDER, sync=False)) as copy:
        for record in tail.records(scratch / tail.FILES[0]):
            if msgpack.decode(record, type=Commit).head.serial > msgpack.decode(head, type=Head).serial:
                copy.append(record)
            if b"cancel-the-crowd" in record:
                break


def main():
    FOLDER.mkdir()
    with (
        tempfile.TemporaryDirectory() as scratch,
        launch(make_format_1.SETTINGS, Path(scratch)) as gateway,
        closing(sqlite3.connect(Path(scratch, "journal.db"), isolation_level=None)) as tables,
    ):
        api, port = gateway.api, gateway.fix_port
        api.post("/api/sessions", {"comp_id": "ACME1", "firm": "ACME", "password": PASSWORD})
        with (
            Client(port=port) as broker,
            Client(port=port, comp_id="MM1") as maker,
            Client(port=port, comp_id="ACME1", password=PASSWORD) as acme,
        ):
            make_format_1.trade(api, broker, maker)
            trade(api, acme)
        take(gateway, "BROKER2", "ORD-01")
        with Client(port=port, comp_id="BROKER2") as client:
            crowd(client)
            time.sleep(1)  # for the tables to catch up, which keeps the tail small
            tables.execute("BEGIN IMMEDIATE")  # from here on, only the tail takes commits
            client.send("F", {11: "cancel-the-crowd", 41: "none", 54: "1", 55: "XYZ", 7700: "AM"})
            client.sync()
            gateway.kill()
        tables.execute("ROLLBACK")
        tables.execute("VACUUM INTO ?", [str(FOLDER / "journal.db")])
        copy_the_tail(Path(scratch))
    (FOLDER / "gateway.toml").write_text(make_format_1.SETTINGS.lstrip())


if __name__ == "__main__":
    main()
