"""Telling a row that was seen before from a new measurement.

Files are copied, renamed and saved again by spreadsheets, which round values and rewrite labels. So a row
repeats an earlier one if it could have been made from it, and each earlier row answers for one row of a file.
"""

import hashlib
import re
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from spectrod.formats.sample import BadRecord, Floats, Sample
from spectrod.formats.spectra import VISIBLE_NM
from spectrod.formats.spreadsheet_labels import could_become, family, moment_in
from spectrod.quality.names import name_key
from spectrod.quality.spectra import DECIMALS

Sighting = dict[str, Any]
"""What is kept of a row, as JSON."""

_FINEST = 11
_VALUES_KEPT = 64
_HALF_A_DIGIT = 0.56  # A little over, for a value that was rounded twice.
_COPY = re.compile(r"(?i)^(copy of|kopie von|copie de) |( ?\(\d+\)|[ _-]+(cop(y|ie|ia)|kopie|コピー|副本))+$")
_FELL_BACK = re.compile(r"The file names the standard ['\"](.*)['\"], which is not in use")


class Origin(NamedTuple):
    """A file as it stood. A rename keeps `written`: its time of writing, and its size."""

    file: str
    written: list[int]


@dataclass
class _Offered:
    labels: Sighting
    values: Floats
    """Percent from 400 to 700 nm, or a colour's three numbers. NaN marks what could not be read."""

    def __post_init__(self) -> None:
        self.values = np.where(abs(self.values) < 1e9, self.values, np.nan).round(_FINEST) + 0
        self.known = self.values[np.isfinite(self.values)]
        self.decimals = next(
            (n for n in range(_FINEST) if np.all(abs(self.known.round(n) - self.known) < 2e-12)), _FINEST
        )
        self.is_plain = _is_plain(self.known)
        self.family = "" if self.labels["stem"] else family(self.labels["name"])

    def shelf(self, family: str, decimals: int) -> str:
        """Return the start of the keys of rows with so many decimals, or more."""
        return f"row/{hashlib.sha256(family.encode()).hexdigest()[:12]}/{'d' * decimals}"

    def place(self, family: str) -> str:
        digits = np.nan_to_num(self.values, nan=-1e9).astype("<f8").tobytes()
        return f"{self.shelf(family, self.decimals)}/{hashlib.sha256(digits).hexdigest()[:20]}/"

    def thinned(self) -> Floats:
        return self.values[:: len(self.values) // _VALUES_KEPT + 1]

    def kept(self, **more: Any) -> dict[str, Sighting]:
        values = [value if value == value else None for value in self.thinned().tolist()]
        sighting = {key: value for key, value in (self.labels | more).items() if value}
        return {self.place(self.family) + uuid.uuid4().hex[:12]: sighting | {"values": values}}


def _is_plain(values: Floats) -> bool:
    """Whether another measurement could give these very values."""
    return len(set(values.tolist())) <= 3


def _visible(nm: Floats, reflectance: Floats) -> Floats:
    inside = (nm >= VISIBLE_NM[0]) & (nm <= VISIBLE_NM[1])
    return reflectance[inside] if inside.any() else reflectance


def _stem_of_nameless(name: str, file: str) -> str | None:
    """A sample with no name gets its file's, with a number once there are several."""
    stem = PurePath(file).stem
    return stem if name.startswith(stem) and re.fullmatch(r"( \d+)?", name[len(stem) :]) else None


def _row_of(record: Sample | BadRecord, file: str) -> _Offered:
    labels: Sighting = {
        "name": record.name,
        "stem": _stem_of_nameless(record.name, file),
        "lot": record.lot,
        "standard": record.standard,
        "is_standard": record.is_standard,
        "mode": dict(record.conditions),
        "moment": moment_in(record.columns.values()),
    }
    if isinstance(record, Sample) and record.numbers:
        stated = {"space": record.numbers.space, "lamp": record.illuminant, "observer": record.observer}
        labels["mode"] |= {key: value for key, value in stated.items() if value}
        return _Offered(labels, np.array(record.numbers.values))
    return _Offered(labels, _visible(record.nm, record.reflectance).clip(-1e9, 1e9) * 100)


def sighting_of_result(result: Mapping[str, Any]) -> dict[str, Sighting]:
    """Return what to keep of a row that format 1 took. Its lot and standard may be the job's."""
    fell_back = next(filter(None, map(_FELL_BACK.match, result.get("notes", ()))), None)
    labels = {
        "name": result["sample"],
        "stem": _stem_of_nameless(result["sample"], result["file"]),
        "lot": result["lot"],
        "standard": fell_back[1] if fell_back else result["standard"] and result["standard"]["name"],
        "is_standard": result["kind"] == "standard",
        "mode": {"specular": result["conditions"].get("specular")},
    }
    nm, reflectance = (np.array(result["spectrum"][key], dtype=float) for key in ("nm", "reflectance"))
    return _Offered(labels, _visible(nm, reflectance) * 100).kept(file=result["file"], from_result=True)


def format_1_fingerprint(sample: Sample, file: str) -> str:
    """Return all that format 1 kept of a row. It must never change."""
    values = sample.reflectance[(sample.nm >= VISIBLE_NM[0]) & (sample.nm <= VISIBLE_NM[1])]
    peak = max(float(abs(values).max(initial=0)), 1e-12)
    digits = (values / 100 ** np.floor(np.log10(peak) / 2 + 1e-9)).round(9) + 0
    name = _stem_of_nameless(sample.name, file) or sample.name
    labels = repr((name, sample.lot, sample.conditions.get("specular")))
    return hashlib.sha256(labels.encode() + digits.astype("<f8").tobytes()).hexdigest()[:32]


class Repeats:
    """Which of a file's records were seen before.

    `stored` gives what is kept under the start of a key, by the rest of it. `meant` gives the standard that
    a name means, or None. `is_there` tells whether a file is still in the folder.
    """

    def __init__(
        self,
        records: Sequence[Sample | BadRecord],
        origin: Origin,
        stored: Callable[[str], Mapping[str, Any]],
        meant: Callable[[str], str | None],
        is_there: Callable[[str], bool],
    ) -> None:
        self._origin, self._stored, self._meant, self._is_there = origin, stored, meant, is_there
        self._rows = rows = [_row_of(record, origin.file) for record in records]
        self._unclaimed: dict[str, dict[str, Sighting]] = {}
        self._tables: dict[tuple[str, int], tuple[list[str], Floats]] = {}
        self._claimed: set[str] = set()
        self._is_known_file = False
        self.seen: set[int] = set()

        # The surest matches go first, or a vaguer row could claim their sighting.
        valued = [index for index, row in enumerate(rows) if len(row.known)]
        valued.sort(key=lambda index: not rows[index].labels["standard"])
        self.seen |= {index for index in valued if self._claim(rows[index], self._equal(rows[index]))}
        # 50 may be 50.00. A spreadsheet that rounded a row has rounded those above it too.
        above = np.maximum.accumulate([row.decimals for row in rows]).tolist()
        for index in valued:
            row = rows[index]
            decimals = above[index] if row.is_plain else row.decimals
            if index not in self.seen and self._claim(row, self._altered(row, decimals)):
                self.seen.add(index)
        self._is_known_file = any(not rows[index].labels["is_standard"] for index in self.seen)
        self.seen |= {
            index
            for index, row in enumerate(rows)
            if not len(row.known) and self._claim(row, self._equal(row))
        }
        self.unkept = set(self._only_fingerprinted(records))
        """Rows that were seen before, but have no sighting yet."""
        self.seen |= self.unkept

    def sighting(self, index: int, job_standard: str | None = None) -> dict[str, Sighting]:
        """Return the key and the value to keep, so that this row is known from now on."""
        row = self._rows[index]
        standard = row.labels["standard"] or job_standard
        return row.kept(standard=standard, rows=len(self._rows), **self._origin._asdict())

    def _under(self, prefix: str) -> dict[str, Sighting]:
        if prefix not in self._unclaimed:
            self._unclaimed[prefix] = {prefix + rest: each for rest, each in self._stored(prefix).items()}
        return self._unclaimed[prefix]

    def _families(self, row: _Offered) -> list[str]:
        return list(dict.fromkeys([row.family, family(row.labels["name"]), ""]))

    def _equal(self, row: _Offered) -> Iterator[tuple[str, str]]:
        for each in self._families(row):
            yield from ((place, key) for place in [row.place(each)] for key in self._under(place))

    def _altered(self, row: _Offered, decimals: int) -> Iterator[tuple[str, str]]:
        """Yield the sightings whose values could have become this row's."""
        own = row.thinned()
        for each in self._families(row):
            shelf = row.shelf(each, decimals + 1)
            if (shelf, len(own)) not in self._tables:
                alike = {
                    k: v["values"] for k, v in self._under(shelf).items() if len(v["values"]) == len(own)
                }
                table = np.array(list(alike.values()), dtype=float).reshape(-1, len(own))
                self._tables[shelf, len(own)] = list(alike), np.nan_to_num(table, nan=-1e9)
            keys, table = self._tables[shelf, len(own)]
            near = np.arange(len(keys))
            for band, value in enumerate(np.nan_to_num(own, nan=-1e9).tolist() if keys else ()):
                near = near[abs(table[near, band] - value) <= _HALF_A_DIGIT * 10.0**-decimals]
            # Whole numbers say so little that it takes a real spectrum to vouch for them.
            yield from ((shelf, keys[at]) for at in near.tolist() if decimals or not _is_plain(table[at]))
        # A further row can change the guess between percent and fractions. A result has only so many digits.
        in_result = (row.values / 100).round(DECIMALS) * 100
        for values, needs in ((row.values * 100, "file"), (row.values / 100, "file"), (in_result, "result")):
            for place, key in self._equal(_Offered(row.labels, values)):
                earlier = self._unclaimed[place][key]
                if earlier["file"] == self._origin.file if needs == "file" else earlier.get("from_result"):
                    yield place, key

    def _claim(self, row: _Offered, candidates: Iterator[tuple[str, str]]) -> bool:
        for prefix, key in candidates:
            if key not in self._claimed and self._could_be(row, self._unclaimed[prefix][key]):
                self._claimed.add(key)
                del self._unclaimed[prefix][key]
                return True
        return False

    def _could_be(self, row: _Offered, earlier: Sighting) -> bool:
        now = row.labels
        if now["is_standard"] != earlier.get("is_standard", False) or not self._has_name(now, earlier):
            return False
        if not (
            could_become(earlier.get("lot", ""), now["lot"] or "")
            or (earlier.get("from_result") and not now["lot"])
        ):
            return False
        if now["standard"] and not self._is_same_standard(earlier.get("standard", ""), now["standard"]):
            return False
        # A spectrum's values are proof enough, and its time may be that of the export.
        for part in ("mode", "moment") if row.is_plain else ("mode",):
            if any(
                value and now[part].get(key, value) != value for key, value in earlier.get(part, {}).items()
            ):
                return False
        if len(row.known) or self._is_known_file or earlier.get("written") == self._origin.written:
            return True
        # With no values and nothing known beside it, it is new unless its file has only grown.
        return bool(earlier["file"] == self._origin.file and earlier.get("rows", 0) < len(self._rows))

    def _has_name(self, now: Sighting, earlier: Sighting) -> bool:
        if not (now["stem"] and earlier.get("stem")):
            return could_become(earlier["name"], now["name"])
        if name_key(earlier["stem"]) in (name_key(now["stem"]), name_key(_COPY.sub("", now["stem"]))):
            return True
        return earlier.get("written") == self._origin.written and not self._is_there(earlier["file"])

    def _is_same_standard(self, earlier: str, now: str) -> bool:
        one, other = self._meant(earlier), self._meant(now)
        return one == other if one and other else could_become(earlier, now)

    def _only_fingerprinted(self, records: Sequence[Sample | BadRecord]) -> Iterator[int]:
        """Yield the rows that format 1 passed over, or whose results are pruned."""
        counted: Counter[str] = Counter()
        for index, record in enumerate(records if len(self.seen) < len(records) else ()):
            if isinstance(record, Sample) and not record.numbers:
                counted[digest := format_1_fingerprint(record, self._origin.file)] += 1
                if index not in self.seen and counted[digest] <= self._stored(f"taken/{digest}").get("", 0):
                    row = self._rows[index]  # A sighting with its values knows better: of standards, say.
                    kept = self._stored(row.place(row.family)).values()
                    if not (record.standard and kept):
                        yield index
