"""The journal's database: its format, the folder's lock, and what is refused before anything is touched."""

import fcntl
import sqlite3
from pathlib import Path

from gateway.errors import GatewayError
from gateway.journal import tail

FORMAT = 2
"""Format 2 adds the tail, compressed blobs, and fields to the market's structs. Format 1 is read as it is."""
FILE = "journal.db"

_HEADER_BYTES = 100
_WAL_PAGES = 8_192
_LOCK_WAIT_SECONDS = 0.5

# Every blob but sent.messages and state.value is MessagePack, of the market's own structs. A row of
# `commits` is a batch, under the number of its last commit. Its events, and sent.messages, are compressed.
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
            self._lock = (folder / "lock").open("a")
        except OSError as error:
            raise GatewayError(f"cannot use the data folder {folder}: {error.strerror}") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _refuse_if_cut(folder)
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

    def _open(self, sync: bool) -> sqlite3.Connection:
        connection = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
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
        connection.execute("PRAGMA synchronous = FULL")  # or a power cut could take what the tail has let go
        connection.execute(f"PRAGMA wal_autocheckpoint = {_WAL_PAGES}")
        connection.execute(f"PRAGMA journal_size_limit = {_WAL_PAGES * 8_192}")
        connection.execute("PRAGMA cache_size = -16384")
        connection.execute("PRAGMA secure_delete = OFF")
        if not version:
            connection.executescript(_SCHEMA)
        elif version < FORMAT:
            connection.execute(f"PRAGMA user_version = {FORMAT}")
        connection.execute(f"PRAGMA busy_timeout = {_LOCK_WAIT_SECONDS * 1_000:.0f}")
        return connection

    def close(self) -> None:
        self.connection.close()
        self._lock.close()


def _refuse_if_cut(folder: Path) -> None:
    """SQLite takes an empty file for a new database, and overwrites the write-ahead log beside it."""
    sizes = {path.name: path.stat().st_size for path in folder.glob("journal.*")}
    beside = [name for name in (f"{FILE}-wal", *tail.FILES) if name in sizes]
    if FILE not in sizes and (holders := [name for name in beside if sizes[name]]):
        raise sqlite3.DatabaseError(f"{FILE} is missing, although {holders[0]} holds commits")
    if sizes.get(FILE, _HEADER_BYTES) < _HEADER_BYTES and beside:
        raise sqlite3.DatabaseError(f"{FILE} has been cut to {sizes[FILE]} bytes, beside {beside[0]}")


def damaged(folder: Path, error: Exception) -> GatewayError:
    return GatewayError(f"the journal in {folder} is damaged: {error}. Restore it from a backup")


def open_for_reading(folder: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{(folder / FILE).absolute().as_uri()}?mode=ro", uri=True, isolation_level=None)
