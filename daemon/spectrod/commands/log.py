"""Searching and exporting the log of events, for the page, HTTP and the command line alike."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from spectrod.commands.event_words import WordedEvent, worded
from spectrod.formats.writing.record import Cell, chunks
from spectrod.formats.writing.table import csv_of, xlsx_of
from spectrod.journal.reader import JournalReader
from spectrod.journal.records import Event
from spectrod.journal.selection import EventSelection
from spectrod.languages.language import AS_WRITTEN, Language
from spectrod.quality.model import AnyCase, Label
from spectrod.quality.names import name_key
from spectrod.strict_json import encode

_HEADINGS = (
    *("Number", "Event", "Time", "Who", "Operator", "Instrument", "Lot", "What happened", "Reason"),
    *("Changed", "Before", "After", "Result", "Time (UTC)"),
)


class LogSearch(EventSelection):
    actor: Label | None = Field(None, description="Part of the name of who did it, or of the operator's.")
    text: Label | None = Field(None, description="Words that must all be in the event, in any letter case.")


def search(
    journal: JournalReader,
    wanted: LogSearch,
    *,
    before: int | None = None,
    backwards: bool = False,
    language: Language = AS_WRITTEN,
) -> Iterator[Event]:
    events = journal.selected_events(wanted, before=before, backwards=backwards)
    if wanted.actor is None and wanted.text is None:
        return events
    return (event for event in events if _matches(event, wanted, language))


def _matches(event: Event, wanted: LogSearch, language: Language) -> bool:
    words = worded(event, language)
    if name_key(wanted.actor or "") not in name_key(f"{words['who']}\n{words['operator'] or ''}"):
        return False
    texts = [*words.values(), *(side for change in words["changes"] for side in change.values())]
    texts += [value for key, value in event.items() if key in ("type", "sample", "standard", "file")]
    whole = name_key("\n".join(text for text in texts if isinstance(text, str)))
    return all(word in whole for word in name_key(wanted.text or "").split())


class LogExport(LogSearch):
    format: Annotated[Literal["csv", "xlsx", "jsonl"], AnyCase] = "csv"
    decimal_comma: bool = Field(False, description="CSV with semicolons.")


def exported(journal: JournalReader, wanted: LogExport) -> Iterator[bytes]:
    """Return the bytes of the events found, oldest first. A table has a row for each changed value."""
    events = search(journal, wanted)
    if wanted.format == "jsonl":
        return chunks(encode(event) + "\n" for event in events)
    if wanted.format == "xlsx":
        return xlsx_of(_rows(events))
    return csv_of(_rows(events), decimal_comma=wanted.decimal_comma)


def _rows(events: Iterable[Event]) -> Iterator[list[Cell]]:
    yield list(_HEADINGS)
    for words in map(worded, events):
        changes = [(each["what"], each["before"], each["after"]) for each in words["changes"]]
        for sides in changes or [("", None, None)]:
            yield [*_cells(words), *sides, words["result"], words["time"]]


def _cells(words: WordedEvent) -> list[Cell]:
    return [
        *(words["sequence"], words["title"], datetime.fromisoformat(words["time"])),
        *(words["who"], words["operator"], words["instrument"], words["lot"]),
        *(words["summary"], words["reason"]),
    ]
