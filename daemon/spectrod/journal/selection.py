"""Which results to look at. History, export, charts, rejudging and reports share these filters."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from spectrod.clock import timestamp
from spectrod.quality.model import AnyCase, Label, Model
from spectrod.quality.result import Kind, Verdict

_UNIT_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def parse_duration(text: str) -> timedelta | None:
    """Return the length of `90m`, `8h` or `7d`, or None if the text is not of that form."""
    match = re.fullmatch(r"(\d{1,5}(?:[.,]\d+)?) ?(s|m|min|h|d)", text.strip().lower())
    return timedelta(seconds=float(match[1].replace(",", ".")) * _UNIT_SECONDS[match[2]]) if match else None


def _moment(text: str, *, end_of_day: bool = False) -> str:
    if (ago := parse_duration(text)) is not None:
        return timestamp(datetime.now(UTC) - ago)
    try:
        moment = datetime.fromisoformat(text.strip())
        if end_of_day and len(text.strip()) <= len("2026-03-02"):
            moment += timedelta(days=1, milliseconds=-1)
        return timestamp(moment)
    except (ValueError, OverflowError, OSError):
        raise ValueError(
            f"{text!r} is not a time. Write 2026-03-02, 2026-03-02T14:30, or an age such as 8h or 7d"
        ) from None


class Selection(Model):
    """Filters on results. All that are given must hold."""

    since: Annotated[str, AfterValidator(lambda text: _moment(text))] | None = Field(
        None,
        description="From this time on: ISO 8601 (local time unless it names a zone), or an age such as "
        "`8h`.",
    )
    until: Annotated[str, AfterValidator(lambda text: _moment(text, end_of_day=True))] | None = Field(
        None, description="Up to and including this time; a date includes its whole day."
    )
    instrument: Label | None = None
    standard: Label | None = None
    lot: Label | None = None
    verdict: Annotated[Verdict, AnyCase] | None = None
    kind: Annotated[Kind, AnyCase] | None = None


def where(selection: Selection) -> tuple[str, list[Any]]:
    """Return the SQL condition for a selection, and its values.

    SQLite keeps no statistics here, so only the narrowest filter may use its index: `+` bars the rest.
    """
    terms, values = ["1"], []
    indexed = False
    for column, usual in (("lot", None), ("kind", "sample"), ("standard", None), ("verdict", "pass")):
        if (value := getattr(selection, column)) is None:
            continue
        use_index = not indexed and value != usual
        terms.append(f"{'' if use_index else '+'}{column} = ?")
        values.append(value)
        if use_index and usual:
            terms.append(f"{column} != '{usual}'")  # Names the partial index.
        indexed |= use_index
    for term, value in (
        (f"{'+' if indexed else ''}instrument = ?", selection.instrument),
        ("+time >= ?", selection.since),
        ("+time <= ?", selection.until),
    ):
        if value is not None:
            terms.append(term)
            values.append(value)
    return " AND ".join(terms), values
