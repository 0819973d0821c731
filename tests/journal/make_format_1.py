"""Made the stored data folder: python -m tests.journal.make_format_1

The folder stands for what users have on disk, so it is never made again. A new format gets a new one.
"""

import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from gateway.client import Client
from gateway.testing.launch import launch

FOLDER = Path(__file__).with_name("format_1")
BOOK, DRILL, WIDE, AWAY, HALTED, HOUSE, EMPTY = (f"XYZ601217C00{strike}000" for strike in range(100, 107))
SETTINGS = f"""
hours = "exchange"
clock = {{mode = "manual", start = 2027-01-04T08:00:00-05:00}}

[classes.XYZ]
ticks = "penny_all"
allocation = "price_time"
series = {[BOOK, DRILL, WIDE, AWAY, HALTED, EMPTY]}
quotes = {{{HOUSE} = "10@2.00 x 10@2.10"}}
drill_through = {{buffer = 0.10, period_ms = 1000}}
wide_market = {{width = 1.50, benchmark_buffer = 0.75, pause_ms = 500}}
"""


def trade(api, broker, maker):
    api.post("/api/clock/advance", {"ms": 2 * 3_600_000})
    broker.order(EMPTY, "buy", 1, time_in_force="ioc", cl_ord_id="no-offer")
    broker.sync()
    for series in (BOOK, DRILL, HALTED):
        maker.quote(series, "1.90", 5, "2.10", 5, quote_id="quote")
    maker.quote(WIDE, "1.00", 5, "4.00", 5, quote_id="wide-quote")
    maker.quote(EMPTY, "2.00", 1, "1.00", 1, quote_id="crossed")
    maker.sync()
    api.put(f"/api/series/{AWAY}/away", {"bid": "1.90", "ask": "2.10", "last_sale": "2.00"})
    api.put(f"/api/series/{EMPTY}/away", {"bid": "1.00", "ask": "30.00"})

    def order(name, *params, **options):
        broker.order(*params, cl_ord_id=name, **options)

    order("first", BOOK, "buy", 5, "2.00", time_in_force="gtc", fields={1: "ACCOUNT", 7928: "NF"})
    order(
        "second", BOOK, "buy", 5, "2.00", time_in_force="gtd", fields={126: datetime(2040, 1, 3, tzinfo=UTC)}
    )
    order("elected", BOOK, "sell", 1, "2.50", stop="2.00")
    order("filled", BOOK, "sell", 1, "2.00")
    order("busted", BOOK, "sell", 1, "2.00")
    order("stopped", BOOK, "buy", 1, stop="2.10")
    order("held", BOOK, "buy", 1, time_in_force="close")
    order("replaced", BOOK, "buy", 1, "1.50")
    broker.replace("replaced", 2, cl_ord_id="replacement")
    broker.cancel("replacement", cl_ord_id="cancel")
    broker.cancel("filled", cl_ord_id="too-late")
    broker.status("first")
    order("fat-finger", BOOK, "buy", 1, "90.00")
    order("market-width", EMPTY, "buy", 1)
    order("unreadable", "nonsense", "buy", 1)
    order("drilling", DRILL, "buy", 7)
    order("paused", WIDE, "buy", 1)
    order("capped", AWAY, "buy", 1, "2.10")
    order("house", HOUSE, "buy", 10, "2.10")
    broker.sync()
    *_, busted, corrected = api.get("/api/trades")["trades"]
    api.post(f"/api/trades/{corrected['trade_id']}/correct", {"price": "1.99"})
    api.post(f"/api/trades/{busted['trade_id']}/bust")

    api.post(f"/api/series/{HALTED}/halt")
    order("auctioned", HALTED, "buy", 1, "2.10")
    broker.sync()
    api.post(f"/api/series/{HALTED}/resume")
    api.post(f"/api/series/{HALTED}/halt")
    order("queued", HALTED, "buy", 1, "2.00")
    broker.sync()
    maker.send("Z", {117: "pull", 298: "1", 295: [{55: HALTED}]})
    maker.sync()


def main():
    FOLDER.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        with (
            launch(SETTINGS, Path(scratch)) as gateway,
            Client(port=gateway.fix_port) as broker,
            Client(port=gateway.fix_port, comp_id="MM1") as maker,
        ):
            trade(gateway.api, broker, maker)
        with closing(sqlite3.connect(Path(scratch, "journal.db"))) as connection:
            connection.execute("VACUUM INTO ?", [str(FOLDER / "journal.db")])
    (FOLDER / "gateway.toml").write_text(SETTINGS.lstrip())


if __name__ == "__main__":
    main()
