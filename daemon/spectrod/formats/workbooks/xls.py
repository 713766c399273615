"""Workbooks of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import xlrd
from xlrd.compdoc import CompDoc

from spectrod.formats import limits
from spectrod.formats.cells import Row, float_texts
from spectrod.formats.sample import FormatError
from spectrod.formats.spectra import Spectra
from spectrod.formats.workbooks.sheets import Sheet, Shown, Unreadable, as_shown, shown_by, spectra_of


class _NoLog(io.StringIO):
    """xlrd prints its doubts, which would end up among the results."""

    def write(self, text: str) -> int:
        return len(text)


def read(data: bytes, encoding: str | None) -> list[Spectra]:
    """Return the spectra of every visible sheet."""
    try:
        _check_chains(data)
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=_NoLog(),
            encoding_override=encoding,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        if book.nsheets > limits.SHEETS:
            raise Unreadable(f"it has more than {limits.SHEETS} sheets. Split it into smaller files.")
        return spectra_of(_sheets(book, limits.unpacked_bytes(len(data))))
    except FormatError:
        raise
    except Exception as error:  # xlrd raises whatever the damage leads to.
        raise Unreadable(
            "it is a password-protected or damaged workbook, or no workbook at all. Save it as .xlsx or CSV."
        ) from error


def _check_chains(data: bytes) -> None:
    """xlrd follows a short stream's sectors until memory runs out if they form a ring."""
    document: Any = CompDoc(data, logfile=_NoLog())
    for stream in document.dirlist:
        if stream.name.casefold() in ("workbook", "book") and stream.tot_size < document.min_size_std_stream:
            sector, seen = stream.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("The sectors form a ring.")
                seen.add(sector)
                sector = document.SSAT[sector]


def _sheets(book: Any, allowed: int) -> Iterator[Sheet]:
    formats = {key: shown_by(each.format_str or "") for key, each in book.format_map.items()}
    styles = [formats.get(style.format_key, "number") for style in book.xf_list]
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        # A few bytes can place a cell far out, or repeat a long text.
        for number in range(sheet.nrows):
            row = sheet.row_values(number)
            allowed -= len(row) + sum(len(row[at]) for at in _form_of(sheet, number).texts)
        if allowed < 0:
            raise Unreadable("it unpacks to too much for a workbook of its size. Save it as CSV.")
        yield Sheet(sheet.name[:100], None if sheet.visibility else _rows(sheet, styles, bool(book.datemode)))
        book.unload_sheet(index)


def _rows(sheet: Any, styles: list[Shown], since_1904: bool) -> Iterator[Row]:
    is_plain = {*styles} <= {"number", "date"}
    for number in range(sheet.nrows):
        kinds, values, form = sheet.row_types(number), sheet.row_values(number), _form_of(sheet, number)
        row = float_texts(values, form.others) if is_plain else [""] * len(values)
        for column in form.others if is_plain else range(len(values)):
            style = styles[sheet.cell_xf_index(number, column)]
            row[column] = _text(kinds[column], values[column], style, since_1904)
        yield number + 1, row


class _Form(NamedTuple):
    """Where a row has cells that are not numbers, and which of those are text."""

    others: list[int]
    texts: list[int]


def _form_of(sheet: Any, number: int) -> _Form:
    return _form_for(bytes(sheet.row_types(number)))


@lru_cache(maxsize=64)
def _form_for(kinds: bytes) -> _Form:
    return _Form(
        [at for at, kind in enumerate(kinds) if kind != xlrd.XL_CELL_NUMBER],
        [at for at, kind in enumerate(kinds) if kind == xlrd.XL_CELL_TEXT],
    )


def _text(kind: int, value: Any, shown: Shown, since_1904: bool) -> str:
    if kind in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return as_shown(value, shown, since_1904=since_1904)
    if kind == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(value, "#N/A"))
    return str(bool(value)).upper() if kind == xlrd.XL_CELL_BOOLEAN else str(value)
