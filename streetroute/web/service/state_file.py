"""The state file: one SQLite database, written by one server at a time."""

import asyncio
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from streetroute.model.errors import InputError, StreetrouteError, check_format

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"StRt")
# More than one call writes, so that a disk which takes this will take the next call too.
_ROOM_BYTES = 128 * 1024


class StorageError(StreetrouteError):
    """The disk did not take a change, which is therefore not made."""


def open_to_read(path: Path) -> sqlite3.Connection:
    """A state file, beside which a server may be running."""
    if not path.is_file():
        raise InputError(f"{path}: no such state file")
    with naming(path):
        db = _connect(path)
        if not _is_begun(db, path):
            raise InputError(f"{path}: no service has run on this file")
        db.execute("PRAGMA query_only = ON")
    return db


class StateFile:
    """A transaction outlives the process as soon as it ends, and a power cut once `synced` has returned.

    SQLite could sync each transaction itself, but the server would stand still meanwhile. So its log is synced from a
    thread, once for all the calls that wait.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.fault: str | None = None
        self._written = self._synced = 0
        self._syncing: asyncio.Task[None] | None = None
        self._sync_failed = False
        with ExitStack() as opened, naming(path):
            self._real = _create(path)
            self.db = opened.enter_context(closing(_connect(self._real)))
            opened.enter_context(closing(_lock(self._real, path)))
            self.is_new = not _is_begun(self.db, path)
            self.db.execute("PRAGMA secure_delete = ON")
            self._opened = opened.pop_all()

    @contextmanager
    def beginning(self) -> Iterator[None]:
        """The first transaction. A start that is killed within it leaves an empty file."""
        with self.transaction():
            self.db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            self.db.execute(f"PRAGMA user_version = {FORMAT}")
            yield
        self.is_new = False

    def start_log(self) -> None:
        """From here on, changes go to SQLite's write-ahead log."""
        with naming(self.path):
            if self.db.execute("PRAGMA journal_mode = WAL").fetchone()[0] != "wal":
                raise InputError(f"{self.path}: its file system cannot hold SQLite's log; use a local disk")
            self.db.execute("PRAGMA synchronous = NORMAL")
            self.db.execute("SELECT 1 FROM sqlite_master").fetchone()
            self._log = os.open(f"{self._real}-wal", os.O_RDWR)
            self._opened.callback(os.close, self._log)
            # A server that was killed may have left transactions that are not yet on the disk.
            os.fsync(self._log)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            self.db.execute("BEGIN IMMEDIATE")
            yield
            self.db.execute("COMMIT")
            self._written += 1
        except sqlite3.OperationalError as error:
            self.fault = f"the state file cannot be written: {error}"
            raise StorageError(self.fault) from None
        finally:
            if self.db.in_transaction:
                self.db.execute("ROLLBACK")

    def require_room(self) -> None:
        """After a fault, go on only if a trial write succeeds. That is far cheaper than undoing a call."""
        if self._sync_failed:
            raise StorageError(self.fault)
        if self.fault is not None:
            self.empty_log("RESTART")
            with self.transaction():
                self.db.execute("INSERT INTO facts VALUES ('room', zeroblob(?))", (_ROOM_BYTES,))
                self.db.execute("DELETE FROM facts WHERE name = 'room'")
            self.fault = None

    def empty_log(self, mode: str = "TRUNCATE") -> bool:
        """Move the log into the file. False if the disk is full, or a reader is in the way."""
        with suppress(sqlite3.OperationalError):
            return not self.db.execute(f"PRAGMA wal_checkpoint({mode})").fetchone()[0]
        return False

    async def synced(self) -> None:
        wanted = self._written
        while self._synced < wanted:
            if self._sync_failed:
                raise StorageError(self.fault)
            self._syncing = self._syncing or asyncio.create_task(self._sync())
            await asyncio.shield(self._syncing)

    async def _sync(self) -> None:
        written = self._written
        try:
            await asyncio.to_thread(getattr(os, "fdatasync", os.fsync), self._log)
            self._synced = written
        except OSError as error:
            # A second try may report success for data that the system has dropped.
            self._sync_failed, self.fault = True, f"the disk failed ({error.strerror}); restart the server"
        finally:
            self._syncing = None

    def close(self) -> None:
        self._opened.close()


def _create(path: Path) -> Path:
    """The file behind any link. A new one is for its owner alone, since it holds riders' positions."""
    real = path.resolve()
    if not real.exists():
        real.parent.mkdir(parents=True, exist_ok=True)
        real.touch(0o600)
    elif not real.is_file():
        raise InputError(f"{path} is a folder or a device; give the name of a file")
    elif real.stat().st_size and not Path(f"{real}-journal").exists():
        # Told by its header, since SQLite may write to a stranger's database just by opening it.
        with real.open("rb") as file:
            if int.from_bytes(file.read(72)[68:]) != _APPLICATION_ID:
                raise _not_ours(path)
    return real


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, isolation_level=None, timeout=0.2, check_same_thread=False)


def _lock(real: Path, path: Path) -> sqlite3.Connection:
    """SQLite's lock on an empty file beside it works on every system, and ends with the process."""
    lock = _connect(Path(f"{real}-lock"))
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        lock.close()
        raise InputError(f"{path} is in use by another server; stop that one, or give another --state") from None
    return lock


def _is_begun(db: sqlite3.Connection, path: Path) -> bool:
    if not db.execute("PRAGMA page_count").fetchone()[0]:
        return False
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise _not_ours(path)
    check_format({"format": db.execute("PRAGMA user_version").fetchone()[0]}, FORMAT, str(path))
    return True


def _not_ours(path: Path) -> InputError:
    return InputError(f"{path} is not a state file of streetroute, and is left as it is")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be opened: {error.strerror}") from None
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            raise _not_ours(path) from None
        raise InputError(f"{path}: cannot be opened: {error}") from None
