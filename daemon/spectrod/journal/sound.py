"""Reading what is sound in a journal, and naming what is not."""

import json
import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import orjson

from spectrod.journal import schema
from spectrod.journal.database import (
    FILE_NAME,
    JournalDamaged,
    JournalError,
    connect_to_read,
    current_file,
    explained,
)
from spectrod.journal.records import Stream
from spectrod.journal.selection import Filter

log = logging.getLogger(__name__)
CHUNK = 100  # Parsed records are large, and a few hundred no longer fit the processor's cache.
_IDLE_CONNECTIONS = 4
_MOST_NAMED = 20
# Damage that reaches the columns of a row also reaches its header or the last word among them.
_LAST_WORD = {"results": "verdict", "events": "type"}
# Asked of the table and of an index, as either may be damaged there; with no result, it is the next number.
_FIRST_RESULT = (
    "SELECT sequence FROM results ORDER BY sequence LIMIT 1",
    "WITH RECURSIVE hop(name) AS (SELECT min(instrument) FROM results UNION ALL "
    "SELECT (SELECT min(instrument) FROM results WHERE instrument > name) FROM hop WHERE name NOT NULL) "
    "SELECT (SELECT min(sequence) FROM results WHERE instrument = name) FROM hop",
    "SELECT seq + 1 FROM sqlite_sequence WHERE name = 'results'",
)

Found = tuple[bytes, Any]
"""A record as it is stored, and parsed."""


def parsed(text: object) -> Any:
    """Return a stored JSON value, or None if it is damaged."""
    try:
        return orjson.loads(text) if isinstance(text, str | bytes) else None
    except ValueError:
        return None


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


class SoundRecords:
    """Connections for reading. `damage` holds the names of the damaged parts that were met so far."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / FILE_NAME
        self.damage: dict[str, None] = {}
        self._idle: list[sqlite3.Connection] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        idle, self._idle = self._idle, []
        while idle:
            idle.pop().close()

    def _connect(self, path: Path) -> sqlite3.Connection:
        return connect_to_read(path)

    def _is_absent(self, path: Path) -> bool:
        return not path.exists()

    def rows(self, sql: str, values: Sequence[Any] = ()) -> list[Any]:
        """Run a query. It is for the modules of this package."""
        with explained(self.path, "read"):
            idle = self._idle
            try:
                connection = idle.pop()
            except IndexError:
                if (opened := self._open()) is None:
                    with closing(sqlite3.connect(":memory:", isolation_level=None)) as empty:
                        schema.migrate(empty)
                        return empty.execute(sql, values).fetchall()
                connection = opened
            try:
                return connection.execute(sql, values).fetchall()
            finally:
                if idle is self._idle and len(idle) < _IDLE_CONNECTIONS:
                    idle.append(connection)
                else:
                    connection.close()

    @contextmanager
    def snapshot(self) -> Iterator[sqlite3.Connection]:
        """Give a connection that sees the journal as it is now, whatever is written meanwhile."""
        with explained(self.path, "read"):
            if (connection := self._open()) is None:
                raise JournalError(f"There is no journal in {self.path.parent}. Check data_dir.")
            with closing(connection):
                connection.execute("BEGIN")
                schema.format_version(connection)  # The first read fixes the moment.
                yield connection

    def _open(self) -> sqlite3.Connection | None:
        """Return a new connection, or None if there is no journal yet."""
        if self._is_absent(path := current_file(self.path.parent)):
            return None
        connection = self._connect(path)
        try:
            if (version := schema.format_version(connection)) == 0:
                connection.close()
                return None
            if version == 1:
                schema.stand_in(connection)
            connection.execute("PRAGMA query_only = ON")
        except BaseException:
            connection.close()
            raise
        return connection

    def name_damage(self, part: str) -> None:
        """Tell of a damaged part, once. A command with no log shows the warning on standard error."""
        if part in self.damage:
            return
        self.damage[part] = None
        if len(self.damage) <= _MOST_NAMED:
            log.warning(
                "The journal's %s is damaged, and was passed over. An earlier backup may hold it.", part
            )
        elif len(self.damage) == _MOST_NAMED + 1:
            log.warning("More of the journal is damaged, and is passed over.")

    def damage_found(self) -> str | None:
        """Return a sentence that names the damage met so far."""
        if not self.damage:
            return None
        return (
            f"Part of the journal is damaged, and is passed over: {listed(list(self.damage))}. "
            "Keep your older backups, and have the disk checked."
        )

    def walk(
        self,
        stream: Stream,
        how: Filter,
        after: int,
        last: int,
        *,
        instead: Filter | None = None,
        backwards: bool = False,
        wanted: int = CHUNK,
        damaged: list[str] | None = None,
    ) -> Iterator[Found]:
        """Yield the sound records past `after`, up to `last`. `instead` serves if the index is damaged."""
        size = max(1, min(wanted, CHUNK))
        while after < last:
            try:
                numbers = self._candidates(stream, how, after, last, backwards, size)
            except JournalDamaged:
                if instead is None:
                    raise
                self.name_damage(f"index of {stream}")
                how, instead = instead, None
                continue
            yield from self.fetch(stream, numbers, how, damaged)
            if len(numbers) < size:
                return
            after, last = (after, numbers[-1] - 1) if backwards else (numbers[-1], last)
            size = min(2 * size, CHUNK)

    def _candidates(
        self, stream: Stream, how: Filter, after: int, last: int, backwards: bool, size: int
    ) -> list[int]:
        if how.source is None:  # A stream has no gaps.
            numbers = range(max(after + 1, self.first_sequence(stream)), last + 1)
            return list((numbers[::-1] if backwards else numbers)[:size])
        sql = (
            f"SELECT sequence FROM {how.source} AND sequence > ? AND sequence <= ? "
            f"ORDER BY sequence {'DESC' if backwards else 'ASC'} LIMIT ?"
        )
        found = [number for (number,) in self.rows(sql, [*how.source_values, after, last, size])]
        if not all(isinstance(number, int) and after < number <= last for number in found):
            raise JournalDamaged(f"The journal's index of {stream} is damaged. Restore a backup.")
        return found

    def first_sequence(self, stream: Stream) -> int:
        """Return the number of the oldest record that pruning has left."""
        if stream == "events":
            return 1
        found = []
        for sql in _FIRST_RESULT:
            with suppress(JournalDamaged):
                found += [number for (number,) in self.rows(sql) if isinstance(number, int) and number > 0]
        return min(found, default=1)

    def fetch(
        self, stream: Stream, numbers: Sequence[int], how: Filter, damaged: list[str] | None = None
    ) -> Iterator[Found]:
        """Yield those of the numbered records that are sound and meet the condition, in the order given."""
        payloads = self._payloads(stream, numbers, how) if numbers else {}
        for number in numbers:
            if (payload := payloads.get(number)) == 0:
                continue
            record = parsed(payload)
            if payload and isinstance(record, dict) and record.get("sequence") == number:
                yield payload, record
            elif number >= self.first_sequence(stream):  # Else it was pruned, perhaps just now.
                self.name_damage(part := f"{stream[:-1]} {number}")
                if damaged is not None:
                    damaged.append(part)

    def _payloads(self, stream: Stream, numbers: Sequence[int], how: Filter) -> dict[int, Any]:
        """Return what can be read of each record, or 0 for one that does not meet the condition."""
        sql = (
            f"SELECT value, CASE WHEN coalesce({_LAST_WORD[stream]}, '') < 'a' THEN NULL "
            f"WHEN {how.condition} THEN CAST(payload AS BLOB) ELSE 0 END "
            f"FROM (SELECT value FROM json_each(?)) CROSS JOIN {stream} ON sequence = value"
        )
        try:
            return dict(self.rows(sql, [*how.values, json.dumps(numbers)]))
        except JournalDamaged:
            if (half := len(numbers) // 2) == 0:
                return {}
            return self._payloads(stream, numbers[:half], how) | self._payloads(stream, numbers[half:], how)
