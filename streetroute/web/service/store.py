"""The tables of the state file. Values are JSON, and times are seconds from the service's first start."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pydantic_core import to_json

Json = dict[str, Any]

_TABLES = (
    "CREATE TABLE network (content BLOB NOT NULL)",
    "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "CREATE TABLE keys (vehicle TEXT PRIMARY KEY, digest TEXT NOT NULL UNIQUE)",
    "CREATE TABLE parts (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE requests (
        number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, request_s REAL NOT NULL, due_s REAL NOT NULL,
        ended_s REAL, trip TEXT NOT NULL, first_answer TEXT NOT NULL, answer TEXT NOT NULL)""",
    "CREATE INDEX requests_by_end ON requests (ended_s) WHERE ended_s IS NOT NULL",
    "CREATE INDEX requests_by_due ON requests (due_s)",
    """CREATE TABLE log (
        number INTEGER PRIMARY KEY AUTOINCREMENT, t REAL NOT NULL, event TEXT NOT NULL, rider TEXT, entry TEXT NOT NULL
    )""",
    "CREATE INDEX log_by_rider ON log (rider, t)",
    "CREATE TABLE stops_done (id TEXT PRIMARY KEY, t REAL NOT NULL) WITHOUT ROWID",
)
_REQUEST = "SELECT number, request_s, trip, first_answer, answer FROM requests"
_PURGED_AT_ONCE = 100


def compact_json(value: Any) -> bytes:
    """Several times as quick as the standard library's."""
    return to_json(value, inf_nan_mode="null")


def _text(value: Any) -> str:
    return compact_json(value).decode()


class Asked(NamedTuple):
    """A request as stored. `answer` is as of its last event."""

    number: int
    request_s: float
    trip: Json
    first_answer: Json
    answer: Json


class Store:
    """Reads may come at any time, and writes within a transaction of the StateFile."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def create(self, network: bytes) -> None:
        for table in _TABLES:
            self._db.execute(table)
        self._db.execute("INSERT INTO network VALUES (?)", (network,))

    def network(self) -> bytes:
        return self._one("SELECT content FROM network")

    def fact(self, name: str) -> Any:
        return json.loads(self._one("SELECT value FROM facts WHERE name = ?", name) or "null")

    def set_facts(self, **facts: Any) -> None:
        # A file's name need not be valid Unicode, which only the standard library can write.
        rows = [(name, json.dumps(fact, allow_nan=False)) for name, fact in facts.items()]
        self._db.executemany("REPLACE INTO facts VALUES (?, ?)", rows)

    def shuttle_with(self, digest: str) -> str | None:
        return self._one("SELECT vehicle FROM keys WHERE digest = ?", digest)

    def set_key(self, shuttle: str, digest: str) -> None:
        self._db.execute("REPLACE INTO keys VALUES (?, ?)", (shuttle, digest))

    def parts(self) -> Json:
        return {name: json.loads(value) for name, value in self._db.execute("SELECT name, value FROM parts")}

    def change_parts(self, changes: Mapping[str, Any]) -> None:
        upsert = "INSERT INTO parts VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value"
        for name, part in changes.items():
            if part is None:
                self._db.execute("DELETE FROM parts WHERE name = ?", (name,))
            else:
                self._db.execute(upsert, (name, _text(part)))

    def request(self, rider: str) -> Asked | None:
        return next(self._requests("WHERE id = ?", rider), None)

    def answer(self, rider: str) -> Json | None:
        """As of its last event."""
        return json.loads(self._one("SELECT answer FROM requests WHERE id = ?", rider) or "null")

    def requests(self, after: int, limit: int, *, finished: bool | None, newest_first: bool) -> list[Asked]:
        which = {None: "", True: "AND +ended_s IS NOT NULL", False: "AND ended_s IS NULL"}[finished]
        order = "DESC" if newest_first else "ASC"
        return list(self._requests(f"WHERE number > ? {which} ORDER BY number {order} LIMIT ?", after, limit))

    def add_request(self, trip: Json, answer: Json, request_s: float, due_s: float) -> None:
        self._db.execute(
            "INSERT INTO requests VALUES (NULL, ?, ?, ?, NULL, ?, ?, '{}')",
            (answer["id"], request_s, due_s, _text(trip), _text(answer)),
        )

    def set_answer(self, answer: Json, ended_s: float | None) -> None:
        self._db.execute(
            "UPDATE requests SET answer = ?, ended_s = ? WHERE id = ?", (_text(answer), ended_s, answer["id"])
        )

    def add_to_log(self, entries: Iterable[Json]) -> None:
        rows = [(entry["t"], entry["event"], entry["rider"], _text(entry)) for entry in entries]
        self._db.executemany("INSERT INTO log VALUES (NULL, ?, ?, ?, ?)", rows)

    def events(self, after: int, limit: int) -> list[Json]:
        query = "SELECT number, entry FROM log WHERE number > ? AND event != 'leg' ORDER BY number LIMIT ?"
        return [{"number": number, **json.loads(entry)} for number, entry in self._db.execute(query, (after, limit))]

    def has_requests(self, from_s: float, until_s: float) -> bool:
        return bool(self._one("SELECT 1 FROM requests WHERE due_s >= ? AND due_s < ?", from_s, until_s))

    def log_of(self, from_s: float, until_s: float) -> list[Json]:
        """All that happened to the requests that were due in a span, and what the shuttles did in it."""
        query = """SELECT entry FROM log WHERE (rider IS NULL AND t >= :from AND t < :until)
            OR rider IN (SELECT id FROM requests WHERE due_s >= :from AND due_s < :until) ORDER BY number"""
        return [json.loads(entry) for (entry,) in self._db.execute(query, {"from": from_s, "until": until_s})]

    def is_done(self, stop: str) -> bool:
        return bool(self._one("SELECT 1 FROM stops_done WHERE id = ?", stop))

    def add_done(self, stop: str, now: float) -> None:
        self._db.execute("REPLACE INTO stops_done VALUES (?, ?)", (stop, now))

    def purge_requests(self, before_s: float) -> int:
        """Delete a few of the requests that ended before a time, with their events."""
        riders = self._db.execute("SELECT id FROM requests WHERE ended_s < ? LIMIT ?", (before_s, _PURGED_AT_ONCE))
        rows = riders.fetchall()
        self._db.executemany("DELETE FROM log WHERE rider = ?", rows)
        self._db.executemany("DELETE FROM requests WHERE id = ?", rows)
        return len(rows)

    def purge_drives(self, before_s: float) -> int:
        """The same for what the shuttles did, which also shows where riders went."""
        few = (before_s, _PURGED_AT_ONCE)
        drives = "DELETE FROM log WHERE number IN (SELECT number FROM log WHERE rider IS NULL AND t < ? LIMIT ?)"
        stops = "DELETE FROM stops_done WHERE id IN (SELECT id FROM stops_done WHERE t < ? LIMIT ?)"
        return self._db.execute(drives, few).rowcount + self._db.execute(stops, few).rowcount

    def _one(self, query: str, *values: Any) -> Any:
        row = self._db.execute(f"{query} LIMIT 1", values).fetchone()
        return None if row is None else row[0]

    def _requests(self, which: str, *values: Any) -> Iterator[Asked]:
        for number, request_s, *texts in self._db.execute(f"{_REQUEST} {which}", values).fetchall():
            yield Asked(number, request_s, *map(json.loads, texts))
