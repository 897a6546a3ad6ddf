"""The state file: one SQLite database, written by one server at a time."""

import logging
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import filelock

from streetroute.model.errors import InputError, StreetrouteError, check_format
from streetroute.web.service.state_tables import APPLICATION_ID, FORMAT, StateTables

log = logging.getLogger("streetroute.serve")

# With a rollback journal the one file holds everything between transactions. A commit returns once it is on the disk:
# EXTRA syncs the journal's deletion too, and macOS needs fullfsync. Purged rows are overwritten.
_PRAGMAS = ("journal_mode = DELETE", "synchronous = EXTRA", "fullfsync = ON", "secure_delete = ON")
# This is more than one call writes, so a disk that takes it will take the next call too.
_TRIAL_BYTES = 128 * 1024


class StorageError(StreetrouteError):
    """The disk did not take a change, which is therefore not made."""


class StateFile(StateTables):
    """The tables, for the server that holds the lock. `fault` says why changes are refused, if they are."""

    fault: str | None = None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self.db:
                self.db.execute("BEGIN IMMEDIATE")
                yield
        except sqlite3.OperationalError as error:
            if self.fault is None:
                log.warning("Changes are refused, since the state file cannot be written: %s.", error)
            self.fault = f"the state file cannot be written: {error}"
            raise StorageError(self.fault) from None

    def require_room(self) -> None:
        """After a fault, go on only if a trial write succeeds. That is far cheaper than undoing a call."""
        if self.fault is not None:
            with self.transaction():
                self.db.execute("INSERT INTO facts VALUES ('room', zeroblob(?))", [_TRIAL_BYTES])
                self.db.execute("DELETE FROM facts WHERE name = 'room'")
            self.fault = None
            log.warning("Changes are stored again.")


@contextmanager
def open_to_write(path: Path) -> Iterator[StateFile]:
    """Lock the file. A new one is for its owner alone, since it holds riders' positions."""
    real = path.resolve()
    with ExitStack() as opened:
        with naming(path):
            if not real.exists():
                real.parent.mkdir(parents=True, exist_ok=True)
                real.touch(0o600)
            db = opened.enter_context(closing(_connect(path)))
            opened.enter_context(filelock.FileLock(f"{real}-lock", timeout=0, thread_local=False))
            for pragma in _PRAGMAS:
                db.execute(f"PRAGMA {pragma}")
        yield StateFile(path, db)


@contextmanager
def open_to_read(path: Path) -> Iterator[StateTables]:
    """A server may be running on the file."""
    with naming(path), closing(_connect(path)) as db:
        tables = StateTables(path, db)
        if tables.is_empty():
            raise InputError(f"{path}: no service has run on this file")
        yield tables


def _connect(path: Path) -> sqlite3.Connection:
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device; give the name of a file")
    # SQLite may write to a stranger's database just by opening it, so the header is read first. It is blank in a new
    # file, and in one whose first transaction was killed.
    with path.open("rb") as file:
        header = file.read(72)
    if any(header) and int.from_bytes(header[68:]) != APPLICATION_ID:
        raise InputError(f"{path} is not a state file of streetroute, and is left as it is")
    check_format({"format": int.from_bytes(header[60:64])}, FORMAT, str(path))
    return sqlite3.connect(path, isolation_level=None, check_same_thread=False)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Tell a failure to open the file as an InputError that names it."""
    try:
        yield
    except filelock.Timeout:
        raise InputError(f"{path} is in use by another server; stop that one, or give another --state") from None
    except (OSError, sqlite3.DatabaseError) as error:
        raise InputError(f"{path}: cannot be opened: {getattr(error, 'strerror', error)}") from None
