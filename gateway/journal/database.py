"""The journal's file: its format, its lock, and the thread that keeps its write-ahead log short."""

import fcntl
import os
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

from gateway.errors import GatewayError

FORMAT = 1
FILE = "journal.db"

_CHECKPOINT_SECONDS = 0.5
_LONG_WAL_PAGES = 16_384
_LONGEST_WAL_PAGES = 4 * _LONG_WAL_PAGES
_PASSES = 4
_NICENESS = 10
_CHECKPOINT = "PRAGMA wal_checkpoint(PASSIVE)"

# Every blob but sent.messages and state.value is MessagePack, of the market's own structs.
_SCHEMA = f"""
BEGIN;
CREATE TABLE commits (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    venue TEXT NOT NULL,
    last_order_id INTEGER NOT NULL,
    events BLOB NOT NULL
);
CREATE TABLE orders (
    id INTEGER PRIMARY KEY,
    is_open INTEGER NOT NULL,
    data BLOB, -- NULL if it was rejected
    commits TEXT NOT NULL -- ' 12 15': those that hold its events
);
CREATE INDEX open_orders ON orders (is_open) WHERE is_open;
CREATE TABLE client_ids (
    day INTEGER NOT NULL, -- the trading day's ordinal
    owner TEXT NOT NULL,
    cl_ord_id TEXT NOT NULL,
    order_id INTEGER NOT NULL, -- 0 if the request named no order
    PRIMARY KEY (day, owner, cl_ord_id)
) WITHOUT ROWID;
CREATE TABLE trades (id INTEGER PRIMARY KEY, commit_id INTEGER NOT NULL, data BLOB NOT NULL);
CREATE TABLE sent (
    id INTEGER PRIMARY KEY,
    time INTEGER NOT NULL,
    comp_id TEXT NOT NULL,
    epoch INTEGER NOT NULL, -- counts the session's sequence resets
    first_seq INTEGER NOT NULL,
    last_seq INTEGER NOT NULL,
    messages BLOB NOT NULL
);
CREATE INDEX sent_by_seq ON sent (comp_id, epoch, last_seq);
CREATE TABLE classes (name TEXT PRIMARY KEY, data BLOB NOT NULL) WITHOUT ROWID;
CREATE TABLE books (symbol TEXT PRIMARY KEY, data BLOB NOT NULL) WITHOUT ROWID;
CREATE TABLE state (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Database:
    """The one writer of a data folder."""

    def __init__(self, folder: Path, *, sync: bool) -> None:
        self._path = folder / FILE
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = (folder / "lock").open("w")
        except OSError as error:
            raise GatewayError(f"cannot use the data folder {folder}: {error.strerror}") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            self.connection = self._open(sync)
        except BlockingIOError:
            self._lock.close()
            raise GatewayError(f"another gateway is using the data folder {folder}") from None
        except (sqlite3.OperationalError, OSError, GatewayError) as error:
            self._lock.close()
            raise GatewayError(f"cannot open {self._path}: {error}") from None
        except sqlite3.Error as error:
            self._lock.close()
            raise damaged(folder, error) from None
        self._closing = threading.Event()
        self._nearly_copied = False
        self._checkpoints = threading.Thread(target=self._checkpoint, name="checkpoints", daemon=True)
        self._checkpoints.start()

    def _open(self, sync: bool) -> sqlite3.Connection:
        connection = sqlite3.connect(self._path, isolation_level=None)
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            connection.close()
            raise GatewayError(
                f"it has format {version}, and this release reads up to {FORMAT}: upgrade the gateway"
            )
        if version < 1 and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            connection.close()
            raise GatewayError("it is another program's database")
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA fullfsync = {sync:d}")  # on macOS, a plain sync stops at the disk's cache
        connection.execute(f"PRAGMA synchronous = {'FULL' if sync else 'NORMAL'}")
        connection.execute(f"PRAGMA wal_autocheckpoint = {_LONGEST_WAL_PAGES}")
        connection.execute(f"PRAGMA journal_size_limit = {_LONG_WAL_PAGES * 8_192}")
        connection.execute("PRAGMA cache_size = -16384")
        connection.execute("PRAGMA secure_delete = OFF")
        if not version:
            connection.executescript(_SCHEMA)
        return connection

    def _checkpoint(self) -> None:
        """A checkpoint waits for the disk, so it is done here, where it delays no order."""
        if sys.platform == "linux":  # elsewhere, a thread has no niceness of its own
            os.nice(_NICENESS)
        with closing(sqlite3.connect(self._path, isolation_level=None)) as connection:
            while not self._closing.wait(_CHECKPOINT_SECONDS):
                with suppress(sqlite3.Error):  # a lasting fault fails the writer too, which reports it
                    _, pages, copied = connection.execute(_CHECKPOINT).fetchone()
                    if pages > _LONG_WAL_PAGES and copied > 0:
                        for _ in range(_PASSES):  # each has only what came during the last
                            connection.execute(_CHECKPOINT)
                        self._nearly_copied = True

    def after_commit(self) -> None:
        """The log starts again only once it is all copied, and under load only its writer can catch it up."""
        if self._nearly_copied:
            self._nearly_copied = False
            with suppress(sqlite3.Error):
                self.connection.execute(_CHECKPOINT)

    def close(self) -> None:
        self._closing.set()
        self._checkpoints.join()
        self.connection.close()
        self._lock.close()


def damaged(folder: Path, error: Exception) -> GatewayError:
    return GatewayError(f"the journal in {folder} is damaged: {error}. Restore it from a backup")


def open_for_reading(folder: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{(folder / FILE).absolute().as_uri()}?mode=ro", uri=True, isolation_level=None)
