"""CSV and XLSX: a sample in each row, its spectrum last, in percent."""

import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import chain, groupby, islice
from operator import itemgetter
from types import NoneType
from typing import Any

from spectrod.errors import BadInput
from spectrod.formats.cells import float_texts
from spectrod.formats.writing.record import CHUNK_BYTES, Cell, Record, Spool, chunks

EXCEL_ROWS = 1_048_576
EXCEL_COLUMNS = 16_384
_VALUES_AT_ONCE = 10_000
_Layout = tuple[tuple[str, ...], list[float]]

_FORMULA = re.compile(r"'*[=+\-@]")
# What a spreadsheet converts depends on its language, so only text that none converts is left bare.
_PLAINLY_SAFE = re.compile(
    r"[1-9]\d{0,10}|0|[^\W\d_].*"
    r"|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|(?=\d*[a-f]\d*[a-f]|\d*[a-df])[\da-f]{16}"  # An id; a digest.
    r"|\d{4}-\d\d-\d\dT[\d:.]+Z"
)
# Of all that starts with a letter, these are no plain words: truth values, and months or money with a number.
_NOT_A_WORD = re.compile(
    r"true|false|wahr|falsch|vrai|faux|verdader?o|verdadeiro|falso|vero|waar|onwaar|sant|falskt?|prawda|fałsz"
    r"|истина|ложь|(?=.*\d)(?:"
    r"(?:jan|jän|ene|gen|fe[bv]|fév|m[aä]r|mrz|mrt|maa|a[pbv]r|ma[iyjg]|mei|ju[nli]|giu|lug|aug|ago|ao[uû]|se[pt]"
    r"|o[cktu]t|nov|d[eéi][csz]|sty|lut|kwi|cze|lip|sie|wrz|paź|lis|gru|oca|şub|nis|haz|tem|ağu|eyl|eki|kas|ara"
    r"|янв|фев|мар|апр|ма[йя]|ию[нл]|авг|сен|окт|ноя|дек)[^\W\d_]*"
    r"|r|r\$|rs|rp|rm|kr|fr|sfr|chf|eur|usd|gbp|zł|kč|ft|tl"
    r")[-\d ./,:']+(?:[ap]m)?|.*\d[年月日時时년월일].*",
    re.IGNORECASE,
)
_LONGEST_IN_A_FORMULA = 255
_XML_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ufffe\uffff\ud800-\udfff]")


def _rows(records: Iterable[Record]) -> Iterator[list[Cell]]:
    """Yield the heading, which covers every record's cells and wavelengths, and then the rows."""
    headings: dict[str, None] = {"sample": None}
    wavelengths: set[float] = set()
    with Spool[None, tuple[_Layout, list[list[Cell]]]]() as spool:
        for (keys, nm), alike in groupby(map(_laid_out, records), key=itemgetter(0)):
            headings.update(dict.fromkeys(keys))
            wavelengths.update(nm)
            while batch := [row for _, row in islice(alike, _VALUES_AT_ONCE // (len(keys) + len(nm)) + 1)]:
                spool.add(None, ((keys, nm), batch))
        bands = sorted(wavelengths)
        yield [*headings, *(f"R{band:.10g} (%)" for band in bands)]
        for (keys, nm), batch in spool.items(None):
            places = {column: place for place, column in enumerate((*keys, *nm))}
            in_order = itemgetter(*(places.get(column, -1) for column in (*headings, *bands)))
            for row in batch:
                yield list(in_order(row))


def _laid_out(record: Record) -> tuple[_Layout, list[Cell]]:
    """Return a record's headings and wavelengths, and their values with a last None for any other."""
    sample = record.sample
    cells = {"sample": sample.name, "lot": sample.lot, "time": record.time, **record.cells}
    for key in ("geometry", "specular", "aperture", "uv"):
        cells[key] = sample.conditions.get(key)  # type: ignore[assignment]
    percent = (sample.reflectance * 100).round(10).tolist()
    if not math.isfinite(sum(percent)):
        percent = [value if math.isfinite(value) else None for value in percent]
    return (tuple(cells), sample.nm.tolist()), [*cells.values(), *percent, None]


def write_csv(records: Iterable[Record], *, decimal_comma: bool = False) -> Iterator[bytes]:
    return csv_of(_rows(records), decimal_comma=decimal_comma)


def csv_of(rows: Iterable[list[Cell]], *, decimal_comma: bool = False) -> Iterator[bytes]:
    """Write CSV for Excel. With `decimal_comma`, cells are parted by semicolons."""

    separator = ";" if decimal_comma else ","

    def line(row: list[Cell]) -> str:
        others = _others_among(tuple(map(type, row)))
        cells = float_texts(row, others, decimal_comma=decimal_comma)
        for place in others:
            cell = row[place]
            cells[place] = _csv_field(cell, separator) if isinstance(cell, str) else _plain_text(cell)
        return separator.join(cells) + "\r\n"

    # Without the mark, Excel takes UTF-8 for the PC's code page.
    return chunks(chain("\ufeff", map(line, rows)))


@lru_cache(maxsize=64)
def _others_among(kinds: tuple[type, ...]) -> list[int]:
    return [place for place, kind in enumerate(kinds) if not issubclass(kind, float | NoneType)]


def _plain_text(cell: Cell) -> str:
    return cell.astimezone().isoformat(" ")[:19] if isinstance(cell, datetime) else str(cell)


@lru_cache(maxsize=256)  # Most of a row's texts are those of the row before.
def _csv_field(cell: str, separator: str) -> str:
    text = _csv_text(cell)
    return '"' + text.replace('"', '""') + '"' if separator in text or '"' in text else text


def _csv_text(cell: str) -> str:
    text = _CONTROL.sub(" ", cell).strip()
    if _FORMULA.match(text):
        return f"'{text}"
    is_safe = _PLAINLY_SAFE.fullmatch(text) and not _NOT_A_WORD.fullmatch(text)
    # No date or number is as long as the longest text that a formula can hold.
    if is_safe or not 0 < len(text) <= _LONGEST_IN_A_FORMULA:
        return text
    return '="' + text.replace('"', '""') + '"'


def write_xlsx(records: Iterable[Record]) -> Iterator[bytes]:
    return xlsx_of(_rows(records))


def xlsx_of(rows: Iterable[list[Cell]]) -> Iterator[bytes]:
    """Write an Excel workbook of one sheet."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def typed(cell: Cell) -> Any:
        if isinstance(cell, datetime):
            return cell.astimezone().replace(tzinfo=None, microsecond=0)  # Excel knows no time zones.
        if not isinstance(cell, str):
            return cell
        text = WriteOnlyCell(sheet, _XML_ESCAPE.sub("_x005F_", _CONTROL.sub(" ", cell)))
        text.data_type = "s"  # Or =A1 would be stored as a formula.
        return text

    book = Workbook(write_only=True)
    sheet = book.create_sheet("spectrod")
    sheet.freeze_panes = "B2"
    for column, width in (("A", 24), ("B", 14), ("C", 20)):
        sheet.column_dimensions[column].width = width
    with tempfile.TemporaryFile() as file:
        try:
            for number, row in enumerate(rows, 1):
                if number > EXCEL_ROWS or len(row) > EXCEL_COLUMNS:
                    raise BadInput(
                        "That is more than an Excel sheet holds. Select fewer results, or export CSV."
                    )
                sheet.append([typed(cell) for cell in row])
        finally:
            book.save(file)  # Saving is also what removes openpyxl's own temporary file.
        file.seek(0)
        while chunk := file.read(CHUNK_BYTES):
            yield chunk
