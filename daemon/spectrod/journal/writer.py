"""Writing to the journal. What a transaction wrote is on disk when it ends; records are never altered."""

import logging
import sqlite3
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from spectrod.clock import timestamp
from spectrod.journal import chain, custody, flaws, guard, opening, sample_names
from spectrod.journal.actor import STATION, Actor, operator_of
from spectrod.journal.database import ID_KEY, JournalError, connect, explained
from spectrod.journal.lock import FolderLock
from spectrod.journal.lots import job_lots
from spectrod.journal.reader import JournalReader
from spectrod.journal.records import STATION_WIDE, Event, EventType, JournalEntry, Stream
from spectrod.journal.standings import HOLD_ALARMS, Standings
from spectrod.quality.names import name_key
from spectrod.quality.result import Result
from spectrod.quality.standard import Standard
from spectrod.strict_json import encode

log = logging.getLogger(__name__)
WATCH_SECONDS = 1.0


class Transaction:
    """Writes that reach the disk together or not at all."""

    def __init__(self, connection: sqlite3.Connection, journal: "Journal") -> None:
        self.execute = connection.execute
        self.last = dict(journal.last)
        self.head = journal.head
        self.newest_entries = dict(journal.newest_entries)
        self.changes_alarms = False
        self._connection, self._journal = connection, journal

    def _insert(self, key: chain.Key, *row: object) -> None:
        """Write a record, given as its `chain.COLUMNS`, and its link."""
        self.execute(f"INSERT INTO {key.stream} VALUES ({', '.join('?' * len(row))})", row)
        self.head = chain.extend(self._connection, self.head, key, chain.digest_of(row))

    def _append(self, stream: Stream, record: Mapping[str, Any], *columns: object) -> None:
        number, instrument, payload = record["sequence"], record["instrument"], encode(record)
        key = chain.Key(stream, number)
        self._insert(key, number, record["id"], record["time"], instrument, *columns, payload)
        self.newest_entries[stream] = JournalEntry(number, instrument, payload)

    def mark(self, kind: str, fields: dict[str, Any]) -> None:
        """Put on the chain what is done to the journal itself."""
        self.head = chain.mark(self._connection, self.head, kind, fields)

    def _list(self, lot: str | None, stream: Stream, sequence: int) -> None:
        if lot is not None:
            self.execute(
                f"INSERT INTO lots (lot_key, lot, {stream}) VALUES (?, ?, 1) "
                f"ON CONFLICT DO UPDATE SET {stream} = {stream} + 1",
                (name_key(lot), lot),
            )
            self.execute("INSERT INTO lot_records VALUES (?, ?, ?)", (name_key(lot), stream, sequence))

    def _move(self, relabel: Mapping[str, Any]) -> None:
        """List a result under its new lot, and the event under the former lot too."""
        former, number = relabel["before"]["lot"], relabel["result_sequence"]
        if name_key(former or "") == name_key(relabel["lot"] or ""):
            return
        self._list(relabel["lot"], "results", number)
        if former is not None:
            self._list(former, "events", self.last["events"])
            self.execute(
                "DELETE FROM lot_records WHERE (lot_key, stream, sequence) = (?, 'results', ?)",
                (name_key(former), number),
            )
            self.execute("UPDATE lots SET results = results - 1 WHERE lot_key = ?", (name_key(former),))

    def _stamped(self, stream: Stream, fields: Mapping[str, Any]) -> tuple[Any, list[dict[str, Any]]]:
        """Return a record ready to be written, and the holds of lots that must follow it."""
        self.last[stream] += 1
        self._list(fields.get("lot"), stream, self.last[stream])
        if fields.get("type") == "relabel":
            self._move(fields)
            sample_names.note(self.execute, fields["result_sequence"], fields["sample"])
        record = {
            "schema": 1,
            "id": str(uuid.uuid4()),
            "journal_id": self._journal.id,
            "sequence": self.last[stream],
            "time": timestamp(),
            "station": self._journal.station,
            **fields,
        }
        holds = self._journal.standings.stamp(self.execute, record, sum(self.last.values()))
        return {**record, "replayed": False}, holds  # Last, for `JournalEntry.replayed_payload`.

    def _hold(self, holds: list[dict[str, Any]]) -> None:
        for hold in holds:
            event = self.add_event("decision", STATION_WIDE, STATION, hold["fields"])
            alarm = {**hold["alarm"], "time": event["time"]}
            self.set_hold_alarm(alarm["lot"], {"instrument": hold["instrument"], "alarm": alarm})
            log.warning("%s", event["reason"])

    def set_hold_alarm(self, lot: str, held: Mapping[str, Any] | None) -> None:
        self.set_state(HOLD_ALARMS + name_key(lot), held)
        self.changes_alarms = True

    def add_result(self, fields: Mapping[str, Any]) -> Result:
        """Number and add a result. `fields` holds all of it but what the journal stamps.

        With a `time` among them, that of measuring, the result keeps it.
        """
        result, holds = self._stamped("results", fields)
        standard = result["standard"] and result["standard"]["name"]
        self._append("results", result, result["kind"], standard, result["lot"], result["verdict"])
        sample_names.note(self.execute, result["sequence"], result.get("sample"))
        self._hold(holds)
        return cast(Result, result)

    def add_event(self, type: EventType, instrument: str, actor: Actor, fields: Mapping[str, Any]) -> Event:
        common = {"instrument": instrument, "type": type, "result_id": None, "reason": None, "operator": None}
        who = {"actor": actor, "operator": operator_of(actor, fields.get("operator"))}
        event, holds = self._stamped("events", {**common, **fields, **who})
        self._append("events", event, event["type"], event["result_id"])
        self._hold(holds)
        return cast(Event, event)

    def add_standard(self, standard: Standard, source: str) -> None:
        key = chain.Key("standards", standard.version, standard.name)
        self._insert(key, standard.name, standard.version, timestamp(), source, encode(standard.stored()))

    def set_state(self, key: str, value: Any) -> None:
        """Keep a JSON value under a key; None removes the key."""
        if value is None:
            self.execute("DELETE FROM state WHERE key = ?", (key,))
        else:
            self.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (key, encode(value)))


class Journal(JournalReader):
    """The journal of a running station, which it alone writes.

    `last` holds the newest sequence of each stream, and `head` the newest link of the chain. `failure` says
    why the last write failed, if it did.
    """

    def __init__(self, data_dir: Path, station: str) -> None:
        super().__init__(data_dir)
        self.station = station
        self.failure: str | None = None
        self.standings = Standings(self)
        self.newest_entries: dict[Stream, JournalEntry] = {}
        self._writing = threading.Lock()
        self._followers: list[Callable[[], None]] = []
        self._lost: str | None = None
        self._closing = threading.Event()
        with ExitStack() as opened, explained(self.path, "opened"):
            data_dir.mkdir(parents=True, exist_ok=True)
            self.lock = FolderLock(data_dir, station)
            opened.callback(self.lock.release)
            self._connection = opening.open_to_write(self.path)
            opened.callback(self._connection.close)
            opened.callback(super().close)
            self._files = custody.HeldFiles(self.path)
            opened.enter_context(guard.holding(self.path))
            self.last: dict[Stream, int] = {
                "results": self.last_sequence("results"),
                "events": self.last_sequence("events"),
            }
            self._witness = custody.Witness(data_dir)
            seen = self._witness.seen
            self.head = chain.head_of(self._connection) or (seen and seen.head) or chain.START
            self._take_up()
            self._look()
            self._opened = opened.pop_all()
        threading.Thread(target=self._watch, name="journal", daemon=True).start()

    def _take_up(self) -> None:
        """Settle the id. A journal that may lack records gets a new one, and its jobs' lots are in doubt."""
        own_id, seen, lots = self.state(ID_KEY), self._witness.seen, job_lots(self)
        why = None
        if own_id is None and (lots or any(self.last.values())):  # A backup holds no id.
            why = "The journal was restored from a backup."
        if (
            seen
            and own_id in (None, seen.id)
            and any(self.last[each] < seen.last[each] for each in self.last)
        ):
            lots = seen.lots + lots
            why = (
                f"The journal was deleted or replaced by an older copy: it ends at result "
                f"{self.last['results']}, and had reached {seen.last['results']}."
            )
        self.id: str = own_id if own_id and not why else str(uuid.uuid4())
        lost = flaws.lost(self._connection, seen.head) if seen and seen.head and seen.id == self.id else None
        with self.transaction() as transaction:  # Also proves at start that it can be written.
            transaction.set_state(ID_KEY, self.id)
            if self.id != own_id:
                transaction.mark("begin", {"journal_id": self.id, "restored": bool(why)})
            elif lost:  # The note that shows it is about to be renewed.
                transaction.mark("break", {"flaws": [lost]})
                log.warning("%s: %s", lost["record"], lost["problem"])
            if why:
                for lot in list[str | None]({name_key(lot): lot for lot in lots}.values()) or [None]:
                    doubt = f" Lot {lot} is incomplete until someone confirms it." if lot else ""
                    transaction.add_event(
                        "restore", STATION_WIDE, STATION, {"lot": lot, "reason": why + doubt}
                    )
                    log.warning("%s%s", why, doubt)

    def close(self) -> None:
        with self._writing:
            if not self._closing.is_set():
                self._closing.set()
                self._look()
            self._opened.close()

    def follow(self, wake: Callable[[], None]) -> None:
        """Call `wake` after each commit of a result or event. It must return at once."""
        self._followers = [*self._followers, wake]  # Replaced, since a commit may be going through them.

    def unfollow(self, wake: Callable[[], None]) -> None:
        self._followers = [each for each in self._followers if each != wake]

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Commit on leaving the block, or raise `JournalError`: then nothing may be shown as recorded."""
        with self._writing:
            transaction = Transaction(self._connection, self)
            try:
                with explained(self.path, "written"):
                    self._require_files(self._lost or self._files.trouble(self.last))
                    with self._connection:
                        self._connection.execute("BEGIN IMMEDIATE")
                        yield transaction
                    self._require_files(self._files.after_commit())
            except BaseException as error:
                if transaction.last != self.last:
                    self.standings.forget()
                if isinstance(error, JournalError):
                    self.failure = str(error)
                raise
            self.failure = None
            self.standings.committed()
            self.standings.alarm_changes += transaction.changes_alarms
            self.head, self.newest_entries = transaction.head, transaction.newest_entries
            grew, self.last = transaction.last != self.last, transaction.last
        if grew:
            for wake in self._followers:
                wake()

    def entries(self, stream: Stream, *, after: int, limit: int) -> list[JournalEntry]:
        """An output that keeps up gets what was just committed from memory, since a verdict waits for it."""
        newest = self.newest_entries.get(stream)
        if newest and newest.sequence == after + 1 and limit > 0:
            return [newest]
        return super().entries(stream, after=after, limit=limit)

    def _is_absent(self, path: Path) -> bool:
        return False  # A deleted journal must not read as empty.

    def _connect(self, path: Path) -> sqlite3.Connection:
        is_held = path == self.path and not self._closing.is_set()
        if is_held and (trouble := self._lost or self._files.moved()):
            raise JournalError(trouble)
        return connect(path)

    def _require_files(self, trouble: str | None) -> None:
        """Refuse all writing, for good, once the files are no longer the ones that were opened."""
        if trouble and not self._lost:
            self._lost = trouble
            self._lost = self.failure = f"{trouble} {custody.rescue(self._connection, self.path, self.last)}"
            log.error("%s", self._lost)
            super().close()
        if self._lost:
            raise JournalError(self._lost)

    def _watch(self) -> None:
        """A deleted file lasts only as long as this process, so its rescue cannot wait for a result."""
        while not self._closing.wait(WATCH_SECONDS):
            with self._writing:
                if not self._closing.is_set():
                    self._look()

    def _look(self) -> None:
        with suppress(JournalError), explained(self.path, "read"):
            try:
                self._require_files(self._lost or self._files.trouble(self.last))
            finally:
                self._witness.note(self.id, self.last, self.head, lambda: job_lots(self))
