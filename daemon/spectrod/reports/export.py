"""Results and standards as files for other programs, for the command line and the page alike."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from spectrod.errors import BadInput, NotFound
from spectrod.formats import Sample
from spectrod.formats.writing.cgats import write_cgats, write_ti3
from spectrod.formats.writing.cxf import write_cxf
from spectrod.formats.writing.qtx import write_qtx
from spectrod.formats.writing.record import Cell, Record, chunks
from spectrod.formats.writing.table import write_csv, write_xlsx
from spectrod.journal import records
from spectrod.journal.reader import JournalReader
from spectrod.journal.selection import Selection
from spectrod.quality.conditions import specular_of
from spectrod.quality.lookup import standard_name
from spectrod.quality.names import name_key
from spectrod.quality.result import Conditions
from spectrod.quality.standard import Standard
from spectrod.quality.tolerance import LABELS
from spectrod.standards.loading import LoadedStandard
from spectrod.standards.table import cells_of
from spectrod.strict_json import encode

Results = Iterator[records.StoredResult]


@dataclass(frozen=True)
class Format:
    label: str
    suffix: str
    media_type: str
    write: Callable[[Iterable[Record]], Iterator[bytes]] | None
    """None for JSON Lines, which holds records just as they are stored."""
    is_table: bool = False
    """A table takes every record and its figures. The others carry only spectra that can be trusted."""
    has_standards: bool = False


_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
FORMATS = {
    "csv": Format("CSV", ".csv", "text/csv", write_csv, is_table=True),
    "xlsx": Format("Excel", ".xlsx", _EXCEL, write_xlsx, is_table=True),
    "jsonl": Format("JSON Lines", ".jsonl", "application/x-ndjson", None),
    "cgats": Format("CGATS.17", ".txt", "text/plain", write_cgats),
    "ti3": Format("ArgyllCMS", ".ti3", "text/plain", write_ti3),
    "cxf": Format("CxF3", ".cxf", "application/xml", write_cxf, has_standards=True),
    "qtx": Format("Datacolor QTX", ".qtx", "text/plain", write_qtx, has_standards=True),
}
_ALSO_CALLED = {"txt": "cgats", "json": "jsonl", "ndjson": "jsonl", "cxf3": "cxf", "excel": "xlsx"}
_DIFFERENCES = ("delta_c", "de2000", "de76", "de94", "cmc", "dL", "da", "db", "dC", "dH")


def format_of(path: Path) -> str:
    """Return the name of the format that a file's extension asks for."""
    name = path.suffix.lower().removeprefix(".")
    if name not in FORMATS | _ALSO_CALLED:
        raise BadInput(f"The name {path.name} does not show a format. Give --format: {', '.join(FORMATS)}.")
    return name


class Export:
    """One file to write. Its counts are final once the last of its bytes has been taken."""

    def __init__(self, format: str, *, decimal_comma: bool = False) -> None:
        name = _ALSO_CALLED.get(format.lower(), format.lower())
        if name not in FORMATS:
            raise BadInput(f"There is no format {format!r}. Choose from: {', '.join(FORMATS)}.")
        if decimal_comma and name != "csv":
            raise BadInput("Decimal commas are for CSV only. Leave that option out, or export CSV.")
        self.format = FORMATS[name]
        self._write = partial(write_csv, decimal_comma=True) if decimal_comma else self.format.write
        self.written = 0
        self.left_out = 0
        self.omissions: list[str] = []
        """What the format cannot hold of the standards, in sentences."""

    def results(
        self, journal: JournalReader, selection: Selection, watch: Callable[[Results], Results] = iter
    ) -> Iterator[bytes]:
        """Return the bytes of the selected results, oldest first. They are read through `watch`."""
        results = watch(journal.results(selection))
        if self._write is None:
            return _started(chunks(self._json_lines(results)))
        if self.format.is_table:
            return _started(self._write(self._counted(map(_result_row, results))))
        spectra = self._spectra(results, journal)
        nothing = "No result matches that has a spectrum and is not invalid or void."
        return _started(self._write(self._required(spectra, nothing)))

    def standards(
        self,
        loaded: Mapping[str, LoadedStandard],
        names: Iterable[str],
        *,
        retired: bool = False,
        tag: str | None = None,
    ) -> Iterator[bytes]:
        """Return the bytes of the named standards or, with no name, of all that have the tag."""
        chosen = [
            loaded[name].standard for name in dict.fromkeys(standard_name(each, loaded) for each in names)
        ]
        chosen = chosen or [
            each.standard
            for each in loaded.values()
            if (retired or not each.card.retired)
            and (not tag or name_key(tag) in map(name_key, each.card.tags))
        ]
        if self._write is None:
            described = ({"name": each.name, "digest": each.digest, **each.stored()} for each in chosen)
            return _started(chunks(self._json_lines(described)))
        kept = [each for each in chosen if each.spectrum or self.format.is_table]
        self.left_out = len(chosen) - len(kept)
        self.omissions = self.omitted(chosen)
        rows = self._standard_rows(kept)
        nothing = (
            "There is no standard with a spectrum. One given as numbers exports as CSV, XLSX or JSON Lines."
        )
        return _started(self._write(rows if self.format.is_table else self._required(rows, nothing)))

    def omitted(self, standards: Iterable[Standard]) -> list[str]:
        """Return what this format would leave out of these standards."""
        if self.format.is_table or self._write is None:
            return []
        numbers = [each.name for each in standards if not each.spectrum]
        names = ", ".join(map(repr, numbers[:10])) + (", …" if len(numbers) > 10 else "")
        omissions = [
            f"{self.format.label} holds only names, spectra and modes. It leaves out limits, illuminants, "
            "observers, codes, tags, descriptions and waivers. Excel and CSV keep everything."
        ]
        if numbers:
            omissions.append(
                f"It also leaves out the standards that are only numbers ({len(numbers)}): {names}."
            )
        return omissions

    def _standard_rows(self, standards: Iterable[Standard]) -> Iterator[Record]:
        now = datetime.now(UTC)
        for standard in standards:
            self.written += 1
            if self.format.is_table:
                yield Record(_standard_row(standard, standard.name, now).sample, now, cells_of(standard))
            else:
                yield from (_standard_row(mode, standard.name, now) for mode in standard.modes)

    def _counted(self, rows: Iterable[Record]) -> Iterator[Record]:
        for row in rows:
            self.written += 1
            yield row

    def _json_lines(self, values: Iterable[Any]) -> Iterator[str]:
        for value in values:
            self.written += 1
            yield encode(value) + "\n"

    def _required(self, rows: Iterable[Record], nothing: str) -> Iterator[Record]:
        """These formats have no valid empty form."""
        yield from rows
        if not self.written:
            raise NotFound(nothing)

    def _spectra(self, results: Iterable[records.StoredResult], journal: JournalReader) -> Iterator[Record]:
        """Yield each sound result, after the version of the standard that judged it."""
        names: dict[tuple[str, int], str] = {}
        for result in results:
            if result["verdict"] == "invalid" or "void" in result or not result["spectrum"]["nm"]:
                self.left_out += 1
                continue
            time, name = datetime.fromisoformat(result["time"]), None
            if self.format.has_standards and (used := result["standard"]):
                key = used["name"], used["version"]
                if key not in names:
                    # Batches find their standard by name, so each further version needs its own.
                    taken = any(other == key[0] for other, _ in names)
                    names[key] = f"{key[0]} (version {key[1]})" if taken else key[0]
                    standard = journal.standard(*key)
                    yield from (
                        _standard_row(mode, names[key], time) for mode in standard.modes if mode.spectrum
                    )
                name = names[key]
            self.written += 1
            yield Record(
                _sample(result, name),
                time,
                profile=result["profile"]["name"] if "profile" in result else None,
            )


def _started(content: Iterator[bytes]) -> Iterator[bytes]:
    """Make the first piece now, so that a refusal comes before any file or download has begun."""
    return itertools.chain([next(content)], content)


def _sample(result: records.StoredResult, standard: str | None = None) -> Sample:
    spectrum = result["spectrum"]
    nm, reflectance = np.array(spectrum["nm"], dtype=float), np.array(spectrum["reflectance"], dtype=float)
    if not (known := np.isfinite(reflectance)).all():
        nm, reflectance = nm[known], reflectance[known]
    return Sample(
        result["sample"] or f"result {result['sequence']}",
        nm,
        reflectance,
        conditions=result["conditions"],
        is_standard=result["kind"] == "standard",
        standard=standard,
        lot=result["lot"],
    )


def _result_row(result: records.StoredResult) -> Record:
    stored = cast(dict[str, Any], result)

    standard, difference, Lab, LCh, XYZ, xy = (
        stored.get(key) or {} for key in ("standard", "difference", "Lab", "LCh", "XYZ", "xy")
    )
    void = result.get("void")
    cells: dict[str, Cell] = {
        "verdict": f"void (was {result['verdict']})" if void else result["verdict"],
        "standard": standard.get("name"),
        "standard_version": standard.get("version"),
        "reasons": "; ".join(result["reasons"]),
        **{key: difference.get(key) for key in _DIFFERENCES},
        "illuminant": result["illuminant"],
        "observer": result["observer"],
        "L*": Lab.get("L"),
        "a*": Lab.get("a"),
        "b*": Lab.get("b"),
        "C*": LCh.get("C"),
        "h": LCh.get("h"),
        **{key: XYZ.get(key) for key in "XYZ"},
        "chromaticity_x": xy.get("x"),
        "chromaticity_y": xy.get("y"),
        **{key: stored[key] for key in ("dominant_nm", "complementary_nm", "excitation_purity")},
        **{
            key: stored[key]
            for key in ("operator", "station", "instrument", "kind", "simulated", "sequence", "id")
        },
        "time_utc": result["time"],
        "notes": "; ".join(result["notes"]),
        "remarks": "; ".join(
            f"{each['type']}: {each['reason']}"
            for each in [*result.get("comments", ()), *result.get("relabels", ()), *filter(None, [void])]
        ),
    }
    if original := result.get("original"):  # Not in columns, which a reader might take for the labels.
        was = f"measured as {original['sample'] or 'no name'} in lot {original['lot'] or 'none'}"
        cells["remarks"] = f"{cells['remarks']}; {was}"
    for key, value in _further_figures(result):
        cells.setdefault(key, value)
    return Record(_sample(result), datetime.fromisoformat(result["time"]), cells)


def _further_figures(result: records.StoredResult) -> Iterator[tuple[str, Any]]:
    """Yield what only some results have: their indices, and every value that a limit was checked on."""
    for key, value in result.get("indices", {}).items():
        if isinstance(value, dict):
            yield from ((f"{key}_{part}", number) for part, number in value.items())
        elif value is not None or key in LABELS:
            yield key, value
    limits = result["limits"]
    if tested := [limit["value"] for limit in limits if limit["key"] == "metamerism"]:
        yield "metamerism", max((value for value in tested if value is not None), default=None)
    for limit in limits:
        key, lamp = limit["key"], limit["illuminant"]
        name = key if lamp == result["illuminant"] else f"{key}_under_{lamp}"
        is_other_mode = limit.get("specular") not in (None, specular_of(result["conditions"]))
        yield f"{name}_{limit['specular']}" if is_other_mode else name, limit["value"]
    if "gloss" in result:
        yield "gloss", result["gloss"]["sample"]
    if mark := records.standing_mark(result):
        yield from (("mark", mark["mark"]), ("marked_by", mark["by"]))
    if profile := result.get("profile"):
        yield from (("profile", profile["name"]), ("profile_digest", profile["digest"]))
    if "spread" in result:
        yield "spread", result["spread"]


def _standard_row(standard: Standard, name: str, time: datetime) -> Record:
    spectrum = standard.definition.spectrum and standard.definition.spectrum.arrays()
    nm, reflectance = np.array([spectrum.nm, spectrum.reflectance], float) if spectrum else np.empty((2, 0))
    sample = Sample(name, nm, reflectance, conditions=cast(Conditions, standard.conditions), is_standard=True)
    return Record(sample, time)
