"""A standard as a row of CSV or XLSX, and back. The row reads as any table does, and loses nothing.

Its `definition` cell has the whole standard. Where a cell that people read says otherwise, someone has
edited the sheet, and that cell wins.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from spectrod.errors import BadInput
from spectrod.formats import BadRecord, Sample
from spectrod.formats.writing.record import Cell
from spectrod.quality.definition import COLOUR_FORMS, StandardDefinition
from spectrod.quality.standard import Standard
from spectrod.quality.viewing import Viewing
from spectrod.settings.validation import validate
from spectrod.standards.loading import from_spectrum
from spectrod.strict_json import encode

_CELL_LENGTH = 30_000  # Excel holds 32 767 characters in a cell.
_NUMBERS = {"Lab": ("L*", "a*", "b*"), "XYZ": ("X", "Y", "Z")}


def cells_of(standard: Standard) -> dict[str, Cell]:
    # In ASCII and without spaces, so that no reader or spreadsheet tidies it.
    whole = json.dumps({"name": standard.name, **standard.stored()}, separators=(",", ":"))
    whole = whole.replace(" ", r"\u0020")
    parts = [whole[start : start + _CELL_LENGTH] for start in range(0, len(whole), _CELL_LENGTH)]
    return _shown(standard) | {
        "definition": parts[0],
        **{f"definition_part_{number}": f"part:{part}" for number, part in enumerate(parts[1:], 2)},
    }


def _shown(standard: Standard) -> dict[str, Cell]:
    definition = standard.definition
    return {
        "description": definition.description,
        "tolerance": encode(standard.tolerance.summary()),
        "digest": standard.digest,
        "illuminant": standard.viewing.illuminant.name,
        "observer": standard.viewing.observer,
        **dict(zip(_NUMBERS["Lab"], standard.Lab.round(4).tolist(), strict=True)),
        **dict(zip(_NUMBERS["XYZ"], standard.appearance.XYZ.round(4).tolist(), strict=True)),
        "product_code": definition.code,
        "tags": "; ".join(definition.tags),
    }


def is_own_row(record: Sample | BadRecord) -> bool:
    return record.columns.get("definition", "").startswith('{"name"')


def tags_in(text: str) -> list[str]:
    return [tag.strip() for tag in text.split(";" if ";" in text else ",") if tag.strip()]


def tolerance_in(cell: str) -> dict[str, Any] | None:
    """Return the limits of a cell that holds them as JSON, as an export's does."""
    try:
        limits = json.loads(cell)
    except (ValueError, RecursionError):
        return None
    return limits if isinstance(limits, dict) else None


def read_row(record: Sample | BadRecord) -> tuple[str, dict[str, Any]]:
    """Return the name and the keys of an exported standard. Raises BadInput."""
    cells = record.columns
    keys = _definition_in(cells)
    name = str(keys.pop("name"))
    was = Standard.build(name, validate(StandardDefinition, keys), Viewing())
    shown = _shown(was)

    def is_edited(heading: str, before: object) -> bool:
        return not _reads_as(cells.get(heading, ""), str(before or ""))

    for heading, key in (("description", "description"), ("product_code", "code"), ("tags", "tags")):
        if is_edited(heading, shown[heading]):
            keys[key] = tags_in(cells.get(heading, "")) if key == "tags" else cells.get(heading)
    if is_edited("tolerance", shown["tolerance"]):
        typed = record.tolerance if isinstance(record, Sample) and not record.unread_tolerances else {}
        keys["tolerance"] = tolerance_in(cells.get("tolerance", "")) or dict(typed)
        keys.pop("tolerance_set", None)
        if not keys["tolerance"]:
            raise BadInput("Its tolerance cell is empty or not understood. Write limits as de2000=1; dL=0.5.")
    for key in ("illuminant", "observer"):
        if key in cells and is_edited(key, shown[key]):
            keys["colour"] = (keys.get("colour") or {}) | {key: cells[key]}
    for key in ("geometry", "specular", "aperture", "uv"):
        if key in cells and is_edited(key, was.conditions.get(key)):
            keys["conditions"] = keys.get("conditions", {}) | {key: cells[key]}
    if colour := _edited_colour(record, was, shown):
        keys = {key: value for key, value in keys.items() if key not in COLOUR_FORMS} | colour
    return name if _reads_as(record.name, name) else record.name, keys


def _definition_in(cells: Mapping[str, str]) -> dict[str, Any]:
    text, number = cells["definition"], 2
    while part := cells.get(f"definition_part_{number}"):
        text, number = text + part.removeprefix("part:"), number + 1
    keys = tolerance_in(text)
    if keys is None:
        raise BadInput("Its definition cell is damaged. Export it again, or empty that cell.")
    return keys


def _reads_as(cell: str, text: str) -> bool:
    """Say whether a cell is this text, as a writer guards it and a reader tidies it."""
    return "".join(cell.split()).lstrip("'") == "".join(text.split()).lstrip("'")


def _edited_colour(
    record: Sample | BadRecord, was: Standard, shown: dict[str, Cell]
) -> dict[str, Any] | None:
    if was.definition.spectrum:
        typed, known = was.definition.spectrum.arrays(), np.isfinite(record.reflectance)
        nm, values = record.nm[known], record.reflectance[known]
        places = np.searchsorted(nm, typed.nm - 1e-6).clip(max=len(nm) - 1)
        if len(nm) and np.allclose([nm[places], values[places]], [typed.nm, typed.reflectance], 0, 1e-7):
            return None
        if isinstance(record, BadRecord):
            raise BadInput(record.cause[:1].upper() + record.cause[1:])
        return from_spectrum(nm.tolist(), values.tolist(), {})
    for form, headings in _NUMBERS.items():
        try:
            numbers = [float(record.columns[heading].replace(",", ".")) for heading in headings]
        except (KeyError, ValueError):
            raise BadInput(f"Its {', '.join(headings)} are not all numbers.") from None
        if not np.allclose(numbers, np.array([shown[heading] for heading in headings], float), 0, 1e-4):
            return {form: numbers}
    return None
