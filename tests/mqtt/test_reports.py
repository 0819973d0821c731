"""What the publisher makes of the journal's events, and of a journal that it cannot read."""

import sqlite3
from contextlib import closing

import pytest
from msgspec import msgpack

from gateway.journal.history import History
from gateway.market.events import Liquidity, Party, Trade, TradeAmended
from gateway.mqtt.reports import Reports
from tests.crash.venue import CALL


def trade(market=""):
    parties = (Party(1, 1, Liquidity.ADDED), Party(2, 2, Liquidity.REMOVED))
    return Trade(0, 1, CALL, 1, 200, 5, parties, None, None, market=market)


def write(path, *commits):
    with closing(sqlite3.connect(path)) as journal, journal:
        journal.execute("CREATE TABLE commits (id INTEGER PRIMARY KEY, venue, events)")
        rows = [(msgpack.encode(events),) for events in commits]
        journal.executemany("INSERT INTO commits VALUES (NULL, 'C2', ?)", rows)


def read(path):
    damage = []
    with closing(sqlite3.connect(path)) as journal:
        position, messages, _ = Reports(History(journal), "gateway", damage.append).after(0)
    return position, [topic for topic, _ in messages], [(each.commit, each.skipped) for each in damage]


def test_a_private_markets_trades_are_not_market_data(tmp_path):
    write(tmp_path / "db", [trade("BROKER1"), TradeAmended(0, 2, trade("BROKER1"))], [trade()])
    assert read(tmp_path / "db") == (2, [f"gateway/md/{CALL}/trades"], [])


@pytest.mark.parametrize(
    "damage", ["events = x'c1c1'", "events = x'78ff'", "events = NULL", "venue = 'NYSE'"]
)
def test_a_damaged_commit_is_reported_and_skipped(tmp_path, damage):
    write(tmp_path / "db", [trade()], [trade()], [trade()])
    with closing(sqlite3.connect(tmp_path / "db")) as journal, journal:
        journal.execute(f"UPDATE commits SET {damage} WHERE id = 2")
    assert read(tmp_path / "db") == (3, [f"gateway/md/{CALL}/trades"] * 2, [(2, True)])


def test_a_damaged_page_is_reported_and_nothing_behind_it_counts_as_published(tmp_path):
    write(tmp_path / "db", [trade()])
    (tmp_path / "db").write_bytes((tmp_path / "db").read_bytes()[:4_096] + b"\xff" * 4_096)
    assert read(tmp_path / "db") == (0, [], [(1, False)])
