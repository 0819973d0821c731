"""A data folder that is full, shared, too new, damaged or copied."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from uuid import uuid4

import psutil
import pytest

from gateway.client import Client
from gateway.errors import GatewayError
from gateway.journal.store import Journal
from gateway.market.market import Market
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.testing.launch import launch
from tests.crash.venue import CALL, MARKET, codes, metric, open_ids, reconnect, refusal
from tests.crash.waiting import PATIENCE, until


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with launch(MARKET, folder) as gateway, Client(port=gateway.fix_port) as client:
        client.order(CALL, "buy", 1, "2.00", cl_ord_id="open")
        client.sync()
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


def alter(folder, script):
    with closing(sqlite3.connect(folder / "journal.db")) as connection:
        connection.executescript(script)


def wipe_table(folder, table):
    """Zeroes a table's first page, as a failing disk might."""
    with closing(sqlite3.connect(folder / "journal.db")) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table]).fetchone()
        (size,) = connection.execute("PRAGMA page_size").fetchone()
    with (folder / "journal.db").open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))


def test_a_full_disk_stops_the_gateway_before_it_acknowledges(start, connect, folder):
    gateway = start(MARKET, folder)
    client = connect(gateway)
    for _ in range(50):  # so that the log, which is a file too, is the smaller
        client.sync()
    until(lambda: metric(gateway, "gateway_mqtt_lag_commits") == 0)
    room = (folder / "journal.tail-0").stat().st_size + 100
    psutil.Process(gateway.process.pid).rlimit(psutil.RLIMIT_FSIZE, (room, room))
    client.order(CALL, "buy", 1, "2.00", cl_ord_id="unlucky")

    assert gateway.process.wait(PATIENCE) == 1
    client.wait_disconnected()
    assert client.drain() == []
    (line,) = gateway.logged("journal_failed")
    assert (line["level"], line["text"]) == ("critical", "no more orders are accepted; stopping")

    gateway = start(MARKET, folder)
    assert open_ids(gateway) == ["open"]
    assert codes(reconnect(client, gateway) + client.sync()) == [("unlucky", "0", "")]


def test_a_failed_read_stops_the_gateway_and_skips_no_order(start, connect, folder):
    wipe_table(folder, "client_ids")
    settings = f"{MARKET}[journal]\nretention_days = 0"  # pruning would meet the damage first
    with launch(settings, folder) as gateway:
        client = connect(gateway)
        client.sync()
        expected = gateway.api.get("/api/sessions/BROKER1")["next_in"]
        client.order(CALL, "buy", 1, "2.00")
        assert gateway.process.wait(PATIENCE) == 1
        assert "malformed" in gateway.logged("journal_failed")[0]["error"]

    assert start(settings, folder).api.get("/api/sessions/BROKER1")["next_in"] == expected


def test_a_second_gateway_is_refused_and_a_live_backup_opens(start, connect, folder, tmp_path):
    gateway = start(MARKET, folder)
    assert refusal(MARKET, folder) == f"another gateway is using the data folder {folder}"

    client = connect(gateway)
    client.order(CALL, "buy", 1, "2.00", cl_ord_id="later")
    client.sync()
    until(lambda: metric(gateway, "gateway_mqtt_lag_commits") == 0)
    (tmp_path / "backup").mkdir()
    alter(folder, f"VACUUM INTO '{tmp_path}/backup/journal.db'")
    assert open_ids(start(MARKET, tmp_path / "backup")) == ["later", "open"]


def test_a_newer_format_is_refused_and_left_alone(folder):
    alter(folder, "PRAGMA user_version = 3")
    before = (folder / "journal.db").read_bytes()

    assert "it has format 3, and this release reads up to 2: upgrade the gateway" in refusal(MARKET, folder)
    assert (folder / "journal.db").read_bytes() == before


@pytest.mark.parametrize("table", ["state", "orders"])
def test_a_damaged_page_is_one_clear_line(folder, table):
    wipe_table(folder, table)
    assert refusal(MARKET, folder).startswith(f"the journal in {folder} is damaged: ")


@pytest.mark.parametrize(
    "damage",
    [
        lambda folder: (folder / "journal.db").write_bytes(b"not a database" * 100),
        lambda folder: (folder / "journal.db").write_bytes((folder / "journal.db").read_bytes()[:9_000]),
        lambda folder: alter(folder, "UPDATE state SET value = x'c1' WHERE key = 'head'"),
        lambda folder: alter(folder, "DELETE FROM state WHERE key = 'head'"),
        lambda folder: alter(folder, "DROP TABLE state"),
        lambda folder: alter(folder, "DELETE FROM books"),
        lambda folder: alter(folder, "DELETE FROM classes"),
        lambda folder: alter(folder, "UPDATE orders SET data = NULL"),
    ],
)
def test_other_damage_is_named_as_damage(folder, damage):
    damage(folder)
    with pytest.raises(GatewayError, match="is damaged"), closing(Journal(folder)) as journal:
        journal.restore(VENUES["C2"], Hours.ALWAYS_OPEN)


def test_another_programs_database_is_refused(tmp_path):
    alter(tmp_path, "CREATE TABLE recipes (name)")
    with pytest.raises(GatewayError, match="another program's database"):
        Journal(tmp_path)


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "data").touch()
    with pytest.raises(GatewayError, match="cannot use the data folder"):
        Journal(tmp_path / "data")


@pytest.mark.parametrize(("sync", "syncs"), [(False, 0), (True, 3)])
def test_with_sync_each_commit_waits_for_the_disk_once(tmp_path, monkeypatch, sync, syncs):
    market, synced = Market(VENUES["C2"], Hours.ALWAYS_OPEN, 0), []
    monkeypatch.setattr(os, "fdatasync", synced.append)
    with closing(Journal(tmp_path, sync=sync)) as journal:
        for _ in range(3):
            journal.commit(market, market.collect())
    assert len(synced) == syncs


def test_another_programs_lock_delays_no_order_and_loses_none(start, connect, folder):
    gateway = start(MARKET, folder)
    client, names = connect(gateway), [uuid4().hex for _ in range(20)]
    with closing(sqlite3.connect(folder / "journal.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        for name in names:
            client.order(CALL, "buy", 1, "2.00", cl_ord_id=name)
            assert codes(client.sync()) == [(name, "0", "")]
        client.cancel(names[0], cl_ord_id="gone")
        client.cancel(names[0], cl_ord_id="late")
        client.order(CALL, "buy", 1, "2.00", cl_ord_id="gone")
        assert [each.get(58, "").partition(":")[0] for each in client.sync()] == ["", "too_late", "duplicate"]
        gateway.kill()

    assert open_ids(start(MARKET, folder)) == sorted(["open", *names[1:]])


@pytest.fixture
def crashed(start, connect, folder):
    gateway = start(MARKET, folder)
    client = connect(gateway)
    with closing(sqlite3.connect(folder / "journal.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")  # so these orders are in the tail alone
        for name in ("first", "second"):
            client.order(CALL, "buy", 1, "2.00", cl_ord_id=name)
            client.sync()
        gateway.kill()
        return shutil.copytree(folder, folder.with_name("crashed"))


@pytest.mark.parametrize("cut", [lambda path: path.write_bytes(b""), Path.unlink])
def test_a_database_that_is_cut_or_missing_beside_its_log_is_refused_and_left_alone(crashed, cut):
    cut(crashed / "journal.db")
    before = {path: path.read_bytes() for path in crashed.glob("journal.*")}

    assert refusal(MARKET, crashed).startswith(f"the journal in {crashed} is damaged: journal.db ")
    assert {path: path.read_bytes() for path in crashed.glob("journal.*")} == before


def test_a_torn_last_record_is_dropped_and_an_earlier_one_is_damage(crashed):
    tail = crashed / "journal.tail-0"
    whole = tail.read_bytes()
    tail.write_bytes(whole.replace(b"first", b"frost", 1))
    with pytest.raises(GatewayError, match=r"is damaged: journal\.tail-0 has a damaged record"):
        Journal(crashed)

    tail.write_bytes(whole[: whole.index(b"second")])
    with closing(Journal(crashed)) as journal:
        assert list(journal.restore(VENUES["C2"], Hours.ALWAYS_OPEN).store.by_owner["BROKER1"]) == [
            "open",
            "first",
        ]


@pytest.mark.parametrize("damage", [b"\xff", bytes(64)], ids=["length", "zeros"])
def test_a_damaged_length_in_the_tail_hides_no_later_commit(crashed, damage):
    tail = crashed / "journal.tail-0"
    damaged = damage + tail.read_bytes()[len(damage) :]
    tail.write_bytes(damaged)
    with pytest.raises(GatewayError, match="damaged record at byte 0"):
        Journal(crashed)
    assert tail.read_bytes() == damaged


def test_the_tails_files_take_turns_and_nothing_is_lost(tmp_path):
    market = Market(VENUES["C2"], Hours.ALWAYS_OPEN, 0)
    with closing(Journal(tmp_path / "data")) as journal:
        for number in range(1, 41):
            journal.put(f"key/{number}", bytes(1 << 20))
            journal.commit(market, market.collect())
            journal.index()
            until(lambda number=number: journal.indexer.serial == number)
        journal.put("key/last", b"in the tail alone")
        journal.commit(market, market.collect())
        assert sum(path.stat().st_size for path in tmp_path.glob("data/journal.tail-*")) < 20 << 20
        shutil.copytree(tmp_path / "data", tmp_path / "crashed")

    with closing(Journal(tmp_path / "crashed")) as journal:
        assert len(journal.items("key/")) == 41
