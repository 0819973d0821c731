"""A data folder that is full, shared, too new, damaged or copied."""

import shutil
import sqlite3
from contextlib import closing

import psutil
import pytest

from gateway.client import Client
from gateway.errors import GatewayError
from gateway.journal.store import Journal
from gateway.market.rules.schedule import Hours
from gateway.market.rules.venues import VENUES
from gateway.testing.launch import launch
from tests.crash.venue import CALL, MARKET, codes, open_ids, reconnect, refusal
from tests.crash.waiting import PATIENCE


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
    client.sync()
    room = 4_096  # enough for the log, which is a file too, and for no page of the journal
    psutil.Process(gateway.process.pid).rlimit(psutil.RLIMIT_FSIZE, (room, room))
    client.order(CALL, "buy", 1, "2.00", cl_ord_id="unlucky")

    assert gateway.process.wait(PATIENCE) == 1
    client.wait_disconnected()
    assert client.drain() == []
    (line,) = gateway.logged("journal_failed")
    assert (line["level"], line["error"]) == ("critical", "disk I/O error")
    assert line["text"] == "no more orders are accepted; stopping"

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
    (tmp_path / "backup").mkdir()
    alter(folder, f"VACUUM INTO '{tmp_path}/backup/journal.db'")
    assert open_ids(start(MARKET, tmp_path / "backup")) == ["later", "open"]


def test_a_newer_format_is_refused_and_left_alone(folder):
    alter(folder, "PRAGMA user_version = 2")
    before = (folder / "journal.db").read_bytes()

    assert "it has format 2, and this release reads up to 1: upgrade the gateway" in refusal(MARKET, folder)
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


@pytest.mark.parametrize(("sync", "level"), [(False, 1), (True, 2)])
def test_sync_chooses_between_sqlites_normal_and_full(tmp_path, sync, level):
    with closing(Journal(tmp_path, sync=sync)) as journal:
        assert journal.connection.execute("PRAGMA synchronous").fetchone() == (level,)
