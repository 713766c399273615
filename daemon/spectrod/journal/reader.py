"""Questions to the journal. Safe from any thread, and from another process while the daemon writes."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, Literal

from spectrod.errors import NotFound, not_found
from spectrod.journal.database import JournalDamaged
from spectrod.journal.records import Event, JournalEntry, StandardVersion, StoredResult, Stream, apply_remark
from spectrod.journal.selection import (
    SAMPLE_NOW,
    EventSelection,
    Filter,
    Selection,
    filter_of,
    filter_of_events,
    of_lot,
)
from spectrod.journal.sound import CHUNK, SoundRecords, parsed
from spectrod.quality.lookup import look_up, standard_name
from spectrod.quality.standard import Standard

EVERYTHING = Selection.model_construct()
_FEW = 25
_NEARBY = 2000
_LAST = 2**63 - 1
_REMARKS = Filter(condition="type IN ('void', 'comment', 'mark', 'relabel')")


class JournalReader(SoundRecords):
    """Read access to the journal in a data folder. A folder with no journal yet reads as empty.

    Lists pass over a damaged record, which `damage` then names.
    """

    # Results

    def results(
        self, selection: Selection = EVERYTHING, *, after: int = 0, damaged: list[str] | None = None
    ) -> Iterator[StoredResult]:
        """Yield the results on record now, oldest first, in bounded memory.

        `damaged` gains the name of each result, or remark on one, that was passed over.
        """
        start, last = self._span(selection)
        found = self._selected(selection, max(start, after), last, damaged=damaged)
        while records := list(islice(found, CHUNK)):
            yield from self._with_remarks(records, damaged)

    def newest(
        self, selection: Selection = EVERYTHING, *, limit: int, before: int | None = None
    ) -> list[StoredResult]:
        """Return one page, newest first. The next page is `before` this one's last sequence."""

        def page(after: int, last: int) -> list[StoredResult]:
            found = self._selected(selection, after, last, backwards=True, wanted=limit)
            return self._with_remarks(list(islice(found, limit)))

        end = min(self.last_sequence("results"), _LAST if before is None else before - 1)
        # The span of a long time is slow to find, and needless if the page is near at hand.
        if (selection.since or selection.until) and len(near := page(end - limit - _NEARBY, end)) == limit:
            return near
        after, last = self._span(selection)
        return page(after, min(last, end))

    def backwards(self, selection: Selection, *, before: int | None = None) -> Iterator[StoredResult]:
        """Yield the results newest first, a few at a time, for a search that mostly ends soon."""
        while page := self.newest(selection, limit=_FEW, before=before):
            yield from page
            before = page[-1]["sequence"]

    def count(self, selection: Selection = EVERYTHING) -> int:
        """Return how many results are selected. A damaged one may be among them."""
        how, span = filter_of(self._as_recorded(selection)), self._span(selection)
        within = "sequence > ? AND sequence <= ?"
        if how.source is None:
            source = f"results WHERE {within} AND {how.condition}"
        elif not how.values:
            source = f"{how.source} AND {within}"
        else:
            source = f"results WHERE sequence IN (SELECT sequence FROM {how.source} AND {within}) "
            source += f"AND {how.condition}"
        try:
            return int(
                self.rows(f"SELECT count(*) FROM {source}", [*how.source_values, *span, *how.values])[0][0]
            )
        except JournalDamaged:
            return sum(1 for _ in self._selected(selection, *span))

    def result(self, reference: str) -> StoredResult:
        """Return a result by its id or its sequence number."""
        if reference.isascii() and reference.isdigit() and len(reference) < 19:
            numbers = [int(reference)] if int(reference) <= self.last_sequence("results") else []
        else:
            numbers = [
                each for (each,) in self.rows("SELECT sequence FROM results WHERE id = ?", [reference])
            ]
        damaged: list[str] = []
        if found := [record for _, record in self.fetch("results", numbers, Filter(), damaged)]:
            return self._with_remarks(found)[0]
        if damaged:
            raise JournalDamaged(f"The journal's {damaged[0]} is damaged. An earlier backup may hold it.")
        raise NotFound(f"There is no result {reference!r}. Give its number or id, as history shows them.")

    def names(self, column: Literal["instrument", "standard", "lot"], *, last: int = _LAST) -> list[str]:
        """Return a column's values, sorted, or the `last` so many. A lot is named once, as first typed."""
        if column == "lot":
            rows = self.rows("SELECT lot FROM lots WHERE results ORDER BY lot_key DESC LIMIT ?", [last])
        else:  # It only hops along the index.
            rows = self.rows(
                f"WITH RECURSIVE hop(name) AS (SELECT max({column}) FROM results UNION ALL "
                f"SELECT (SELECT max({column}) FROM results WHERE {column} < name) FROM hop "
                "WHERE name NOT NULL LIMIT ?) SELECT name FROM hop WHERE name NOT NULL",
                [last],
            )
        return [name for (name,) in reversed(rows) if name]

    def last_used(self) -> dict[str, int]:
        """Return the number of each standard's newest result."""
        sql = "SELECT value, (SELECT max(sequence) FROM results WHERE standard = value) FROM json_each(?)"
        with suppress(JournalDamaged):
            return dict(self.rows(sql, [json.dumps(self.names("standard"))]))
        return {}

    def sample_names(self, lot: str) -> list[str]:
        """Return the names that a lot's samples have, each once."""
        how = of_lot(lot, "results")
        try:
            rows = self.rows(
                f"SELECT DISTINCT {SAMPLE_NOW} FROM results "
                f"WHERE sequence IN (SELECT sequence FROM {how.source})",
                how.source_values,
            )
        except JournalDamaged:
            rows = [*{(record["sample"],) for record in self.results(Selection.model_construct(lot=lot))}]
        return [name for (name,) in rows if name is not None]

    def check_names(self, selection: Selection) -> None:
        """Raise `NotFound`, with the nearest names, if a filter names something that was never recorded."""
        selection = self._as_recorded(selection)
        for column in ("instrument", "standard", "lot"):
            if (name := getattr(selection, column)) is None:
                continue
            only: dict[str, Any] = {column: name}
            how = filter_of(Selection.model_construct(**only))
            with suppress(JournalDamaged):
                if self.rows(f"SELECT 1 FROM {how.source} LIMIT 1", how.source_values):
                    continue
                if column != "standard":
                    raise not_found(f"result for the {column}", name, self.names(column))
                standard_name(name, {*self.standard_names(), *self.names("standard")})

    def _as_recorded(self, selection: Selection) -> Selection:
        if selection.standard is None:
            return selection
        return selection.model_copy(update={"standard": self._recorded_name(selection.standard)})

    def _span(self, selection: Selection) -> tuple[int, int]:
        """Return sequence bounds around a selection's times, which a clock change may leave out of order."""
        newest = self.last_sequence("results")
        if selection.since is None and selection.until is None:
            return 0, newest
        try:
            if selection.since is None:
                # The later results are as a rule the fewer, and an unbroken run up to the newest.
                first_later, later = self.rows(
                    "SELECT min(+sequence), count(*) FROM results WHERE time > ? AND +sequence <= ?",
                    [selection.until, newest],
                )[0]
                if not later or first_later == newest - later + 1:
                    return 0, newest - later
            first, last = self.rows(
                "SELECT min(+sequence), max(+sequence) FROM results WHERE time BETWEEN ? AND ?",
                [selection.since or "0", selection.until or "Z"],
            )[0]
        except JournalDamaged:
            return 0, newest
        return (0, 0) if first is None else (first - 1, last)

    def _selected(
        self, selection: Selection, after: int, last: int, **options: Any
    ) -> Iterator[StoredResult]:
        selection = self._as_recorded(selection)
        how, unindexed = filter_of(selection), filter_of(selection, indexed=False)
        return (record for _, record in self.walk("results", how, after, last, instead=unindexed, **options))

    def _with_remarks(
        self, results: list[StoredResult], damaged: list[str] | None = None
    ) -> list[StoredResult]:
        by_id = {result["id"]: result for result in results}
        numbers = self.rows(
            "SELECT sequence FROM events WHERE result_id IN (SELECT value FROM json_each(?)) "
            "ORDER BY +sequence",
            [json.dumps(list(by_id))],
        )
        for _, event in self.fetch("events", [number for (number,) in numbers], _REMARKS, damaged):
            apply_remark(by_id[event["result_id"]], event)
        return results

    # Events, and delivery

    def events(
        self, *, type: str | None = None, instrument: str | None = None, limit: int, before: int | None = None
    ) -> list[Event]:
        """Return one page of events, newest first."""
        only: dict[str, Any] = {"type": type, "instrument": instrument}
        selection = EventSelection.model_construct(**only)
        return list(
            islice(self.selected_events(selection, before=before, backwards=True, wanted=limit), limit)
        )

    def selected_events(
        self,
        selection: EventSelection,
        *,
        before: int | None = None,
        backwards: bool = False,
        wanted: int = 64,
    ) -> Iterator[Event]:
        """Yield the events on record now, in bounded memory."""
        how, plain = filter_of_events(selection), filter_of_events(selection, indexed=False)
        last = min(self.last_sequence("events"), (before or _LAST) - 1)
        found = self.walk("events", how, 0, last, instead=plain, backwards=backwards, wanted=wanted)
        return (event for _, event in found)

    def entries(self, stream: Stream, *, after: int, limit: int) -> list[JournalEntry]:
        """Return the next sound results or events in order, fewer than `limit` only at the stream's end."""
        found = self.walk(stream, Filter(), after, self.last_sequence(stream), wanted=limit)
        return [
            JournalEntry(record["sequence"], record["instrument"], payload.decode())
            for payload, record in islice(found, max(limit, 0))
        ]

    def last_sequence(self, stream: Stream) -> int:
        with suppress(JournalDamaged):
            for (last,) in self.rows("SELECT seq FROM sqlite_sequence WHERE name = ? AND seq > 0", [stream]):
                return int(last)
        # The stream is empty, had its first record just now, or has lost its count.
        return int(self.rows(f"SELECT max(sequence) FROM {stream}")[0][0] or 0)

    def state(self, key: str) -> Any:
        """Return the JSON value kept under a key, or None."""
        return self._values(self.rows("SELECT key, value FROM state WHERE key = ?", [key])).get(key)

    def states(self, prefix: str) -> dict[str, Any]:
        """Return the values whose keys start with a prefix, by the rest of the key."""
        rows = self.rows("SELECT key, value FROM state WHERE key >= ?1 AND key < ?1 || x'ff'", [prefix])
        return {key.removeprefix(prefix): value for key, value in self._values(rows).items()}

    def _values(self, rows: Sequence[Any]) -> dict[str, Any]:
        values = {}
        for key, text in rows:
            if (value := parsed(text)) is None or not isinstance(key, str):
                self.name_damage(f"note {key!r}")
            else:
                values[key] = value
        return values

    # Standards

    def standard(self, name: str, version: int | None = None) -> Standard:
        """Return a standard as it was in one version, by default the last."""
        versions = self.standard_versions(name := self._recorded_name(name))
        for stored in reversed(versions):
            if version in (None, stored.version):
                return Standard.from_stored(stored.name, stored.version, stored.content)
        name = standard_name(name, self.standard_names())
        if (part := _version_name(name, version or 1)) in self.damage or not versions:
            raise JournalDamaged(f"The journal's {part} is damaged. An earlier backup may hold it.")
        raise NotFound(f"Standard {name!r} has versions 1 to {versions[-1].version}, not {version}.")

    def standard_versions(self, name: str) -> list[StandardVersion]:
        """Return every sound version of the standard of exactly this name, oldest first."""
        numbers = self.rows("SELECT version FROM standards WHERE name = ? ORDER BY version", [name])
        return [stored for (number,) in numbers if (stored := self._version(name, number)).content]

    def last_standard_versions(self) -> dict[str, StandardVersion]:
        """Return the last version of each standard. A damaged one has no content, so any file's is new."""
        rows = self.rows("SELECT name, max(version) FROM standards GROUP BY name")
        return {name: self._version(name, number) for name, number in rows if name and number}

    def _version(self, name: str, number: int) -> StandardVersion:
        with suppress(JournalDamaged):
            sql = "SELECT time, source, content FROM standards WHERE name = ? AND version = ?"
            for time, source, text in self.rows(sql, [name, number]):
                if isinstance(content := parsed(text), dict):
                    return StandardVersion(name, number, time, source, content)
        self.name_damage(_version_name(name, number))
        return StandardVersion(name, number, "", "", {})

    def standard_names(self) -> list[str]:
        return [name for (name,) in self.rows("SELECT DISTINCT name FROM standards") if name]

    def _recorded_name(self, name: str) -> str:
        """Return a standard's name as recorded. An exact match comes first: `grey` and `Grey` may be two."""
        if self.rows("SELECT 1 FROM standards WHERE name = ? LIMIT 1", [name]):
            return name
        return found if isinstance(found := look_up(name, self.standard_names()), str) else name


def _version_name(name: str, version: int | None) -> str:
    return f"version {version} of the standard {name!r}"
