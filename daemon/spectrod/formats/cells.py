"""The meaning of one cell: a number, a gap, a wavelength or a name."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import orjson

Row = tuple[int, list[str]]
"""A line number and that line's cells."""

_GAP = re.compile(r"[-–—*?.]*|n/?a|#n/a|null|none|[-+]?nan(\(ind\))?|[-+]?(∞|1\.#\w+)", re.IGNORECASE)
_ERROR = re.compile(r"\s*(#[A-ZÄÖÜ¡/0.]{2,12}[!?]?|#{3,}|[-+]?(?i:nan|inf|err(or)?))\s*")
_TYPOGRAPHY = str.maketrans(
    {
        "−": "-",
        "\xa0": None,
        "\u202f": None,
        "\u200b": None,
        "%": None,
        "％": None,
        "．": ".",
        "，": ",",
        "－": "-",
    }
)
_BAND = re.compile(r"(\D{0,30}?)(\d{1,5}(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D{0,30})")
_WAVELENGTH_UNIT = re.compile(r"^(?:R|nm)[ _]?(?=\d)|(?<=\d)\s?(?:nm|[µμu]m)$", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
NAME_LENGTH = 200


def number(cell: str) -> float | None:
    """Return a cell's number, NaN if it marks a gap, or None if it is text."""
    if "_" in cell:  # Python would read 1_000.
        return None
    try:
        return float(cell)
    except ValueError:
        pass
    text = cell.translate(_TYPOGRAPHY).strip().strip("'\"")
    if "," in text:
        # With both marks present, the earlier one groups thousands.
        grouped = text.rfind(".") > text.rfind(",")
        text = text.replace(",", "") if grouped else text.replace(".", "").replace(",", ".")
    try:
        return float(text)
    except ValueError:
        return math.nan if _GAP.fullmatch(cell.strip()) else None


def is_error(cell: str) -> bool:
    """Whether a cell shows that its value failed, as `#N/A` does, rather than that none was meant."""
    return bool(_ERROR.fullmatch(cell))


def finite(cell: str) -> float | None:
    """Return a cell's number, or None for a gap or text."""
    value = number(cell)
    return value if value is not None and math.isfinite(value) else None


def plain_numbers(cells: Sequence[str]) -> list[float] | None:
    """Return the cells' numbers quickly, or None unless each is a bare number."""
    joined = "\n".join(cells).replace(",", ".")
    if "_" in joined:
        return None
    # As a rule each has digits and one point. JSON's parser reads those four times as quickly as `float`.
    if joined.encode(errors="replace").translate(None, b"0123456789- ") + b"\n" == b".\n" * len(cells):
        try:
            return orjson.loads("[" + joined.replace("\n", ",") + "]")  # type: ignore[no-any-return]
        except ValueError:
            pass  # It takes no `.5` or `07.5`.
    try:
        values = list(map(float, joined.split("\n")))
    except ValueError:
        return None if cells else []
    return values if len(values) == len(cells) else None


def numbers(cells: Sequence[str]) -> tuple[list[float], int | None]:
    """Return the cells' numbers, and the index of the first that is text. Gaps and text become NaN."""
    if (plain := plain_numbers(cells)) is not None:
        return plain, None
    values = [number(cell) for cell in cells]
    if None not in values:
        return values, None  # type: ignore[return-value]
    return [math.nan if value is None else value for value in values], values.index(None)


def float_texts(row: Sequence[object], others: Iterable[int], *, decimal_comma: bool = False) -> list[str]:
    """Return a row's floats as text. Cells at `others`, and those that are None or not finite, are empty."""
    floats = list(row)
    for place in others:
        floats[place] = None
    # All at once, as JSON, which is ten times as quick as Python's formats.
    text = orjson.dumps(floats, option=orjson.OPT_SERIALIZE_NUMPY).decode()[1:-1] + ","
    text = text.replace("null", "").replace(".0,", ",").replace(",", ";")
    return (text.replace(".", ",") if decimal_comma else text).split(";")[: len(floats)]


@lru_cache(maxsize=4096)  # A long table repeats the same few.
def wavelength(cell: str) -> float | None:
    """Return the number in a cell such as ``400``, ``400 nm`` or ``R400``."""
    value = finite(cell)
    return finite(_WAVELENGTH_UNIT.sub("", cell.strip())) if value is None else value


def band_heading(cell: str) -> tuple[float, str] | None:
    """Split a heading such as ``R400 nm (%)`` into its number and the words around it."""
    match = _BAND.fullmatch(cell.strip())
    return match and (float(match[2].replace(",", ".")), f"{match[1]} {match[3]}".strip())


def name(cell: str) -> str:
    """Return a cell as one trimmed line."""
    text = cell.strip()
    if not text.isprintable():
        text = _CONTROL.sub(" ", text).strip()
    return text[:NAME_LENGTH].strip()


def at(cells: Sequence[str], index: int) -> str:
    """Return a cell, or nothing if the row ends before it."""
    return cells[index] if index < len(cells) else ""


def filled_width(cells: Sequence[str]) -> int:
    """Return a row's length without the empty cells that pad it."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def may_be_record(cells: Sequence[str]) -> bool:
    """Whether a row without values could be a sample's, and is no comment or `Key: value` line."""
    return not re.match(r"\s*(#|[^\d:=]*[:=])", cells[0][:200])


def quoted(cell: str) -> str:
    """Return a cell as a message shows it."""
    text = cell.strip()
    return repr(text if len(text) <= 40 else text[:40] + "…")
