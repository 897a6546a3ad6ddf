"""The tables of the state file. Values are JSON, and times are seconds from the service's first start."""

import json
import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from streetroute.io.json_out import json_bytes

Json = dict[str, Any]

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"StRt")
_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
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


class StoredRequest(NamedTuple):
    """A row of the table `requests`. `answer` is as of the request's last event."""

    number: int
    request_s: float
    trip: Json
    first_answer: Json
    answer: Json


@dataclass
class StateTables:
    """Reads may come at any time, and writes only within a transaction of the StateFile.

    `facts` has what the service was begun with, and `parts` the Dispatcher's state.
    """

    path: Path
    db: sqlite3.Connection

    def is_empty(self) -> bool:
        return not self._first("SELECT 1 FROM sqlite_master")

    def create(self, network: bytes) -> None:
        for statement in _SCHEMA:
            self._run(statement)
        self._run("INSERT INTO network VALUES (?)", network)

    def network(self) -> bytes:
        return self._first("SELECT content FROM network")

    # A fact may hold a file's name. That need not be valid Unicode, which orjson insists on.
    def facts(self) -> Json:
        return {name: json.loads(value) for name, value in self._run("SELECT name, value FROM facts")}

    def set_facts(self, **facts: Any) -> None:
        for name, fact in facts.items():
            self._run("REPLACE INTO facts VALUES (?, ?)", name, json.dumps(fact))

    def shuttle_with_key(self, digest: str) -> str | None:
        return self._first("SELECT vehicle FROM keys WHERE digest = ?", digest)

    def set_key(self, shuttle: str, digest: str) -> None:
        self._run("REPLACE INTO keys VALUES (?, ?)", shuttle, digest)

    def parts(self) -> Json:
        return {name: orjson.loads(value) for name, value in self._run("SELECT name, value FROM parts")}

    def change_parts(self, changes: Json) -> None:
        for name, part in changes.items():
            if part is None:
                self._run("DELETE FROM parts WHERE name = ?", name)
            else:
                upsert = "INSERT INTO parts VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value"
                self._run(upsert, name, _text(part))

    def request(self, rider: str) -> StoredRequest | None:
        return next(iter(self._requests("id = ?", rider)), None)

    def requests(self, after: int, limit: int, finished: bool | None, newest_first: bool) -> list[StoredRequest]:
        # The plus keeps SQLite from the index of ends, which is not in the order of the numbers.
        which = {None: "", True: "AND +ended_s IS NOT NULL", False: "AND ended_s IS NULL"}[finished]
        order = "DESC" if newest_first else "ASC"
        return self._requests(f"number > ? {which} ORDER BY number {order} LIMIT ?", after, limit)

    def add_request(self, trip: Json, request_s: float, due_s: float) -> None:
        """`set_answer` must follow in the same transaction."""
        insert = "INSERT INTO requests VALUES (NULL, ?, ?, ?, NULL, ?, '', '')"
        self._run(insert, trip["id"], request_s, due_s, _text(trip))

    def set_answer(self, answer: Json, ended_s: float | None) -> None:
        update = """UPDATE requests SET answer = ?, ended_s = ?, first_answer = coalesce(nullif(first_answer, ''), ?)
            WHERE id = ?"""
        text = _text(answer)
        self._run(update, text, ended_s, text, answer["id"])

    def add_to_log(self, entries: list[Json]) -> None:
        for entry in entries:
            self._run(
                "INSERT INTO log VALUES (NULL, ?, ?, ?, ?)", entry["t"], entry["event"], entry["rider"], _text(entry)
            )

    def events(self, after: int, limit: int) -> list[Json]:
        query = "SELECT number, entry FROM log WHERE number > ? AND event != 'leg' ORDER BY number LIMIT ?"
        return [{"number": number, **orjson.loads(entry)} for number, entry in self._run(query, after, limit)]

    def has_requests(self, from_s: float, until_s: float) -> bool:
        return bool(self._first("SELECT 1 FROM requests WHERE due_s >= ? AND due_s < ?", from_s, until_s))

    def log_between(self, from_s: float, until_s: float) -> list[Json]:
        """All that happened to the requests that were due in a span, and what the shuttles did in it."""
        query = """SELECT entry FROM log WHERE (rider IS NULL AND t >= ? AND t < ?)
            OR rider IN (SELECT id FROM requests WHERE due_s >= ? AND due_s < ?) ORDER BY number"""
        return [orjson.loads(entry) for (entry,) in self._run(query, from_s, until_s, from_s, until_s)]

    def is_stop_done(self, stop: str) -> bool:
        return bool(self._first("SELECT 1 FROM stops_done WHERE id = ?", stop))

    def add_stop_done(self, stop: str, now: float) -> None:
        self._run("REPLACE INTO stops_done VALUES (?, ?)", stop, now)

    def purge_some_requests(self, before_s: float) -> int:
        """Delete a few of the requests that ended before a time, with their events, and count them."""
        riders = self._run("SELECT id FROM requests WHERE ended_s < ? LIMIT 100", before_s)
        self.db.executemany("DELETE FROM log WHERE rider = ?", riders)
        self.db.executemany("DELETE FROM requests WHERE id = ?", riders)
        return len(riders)

    def purge_some_drives(self, before_s: float) -> int:
        """The same for what the shuttles did, which also shows where riders went."""
        drives = "DELETE FROM log WHERE number IN (SELECT number FROM log WHERE rider IS NULL AND t < ? LIMIT 100)"
        stops = "DELETE FROM stops_done WHERE id IN (SELECT id FROM stops_done WHERE t < ? LIMIT 100)"
        return sum(self.db.execute(statement, [before_s]).rowcount for statement in (drives, stops))

    def _run(self, statement: str, *values: Any) -> list[Any]:
        """The rows are fetched at once, since the server cannot commit while another process reads."""
        return self.db.execute(statement, values).fetchall()

    def _first(self, query: str, *values: Any) -> Any:
        rows = self._run(f"{query} LIMIT 1", *values)
        return rows[0][0] if rows else None

    def _requests(self, condition: str, *values: Any) -> list[StoredRequest]:
        rows = self._run(
            f"SELECT number, request_s, trip, first_answer, answer FROM requests WHERE {condition}", *values
        )
        return [StoredRequest(number, request_s, *map(orjson.loads, texts)) for number, request_s, *texts in rows]


def _text(value: Any) -> str:
    return json_bytes(value).decode()
