"""What the certificate and the full report show of a lot, gathered in one pass over its samples."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from spectrod import colour
from spectrod.errors import NotFound
from spectrod.journal.database import JournalDamaged
from spectrod.journal.lots import LotSample, lot_events, read_lot
from spectrod.journal.reader import JournalReader
from spectrod.journal.records import StoredResult
from spectrod.journal.selection import Selection
from spectrod.languages.language import Language
from spectrod.quality.charts import Capability, capability
from spectrod.quality.conditions import specular_of
from spectrod.quality.limits import Limit
from spectrod.quality.lots import doubt_sentence
from spectrod.quality.names import name_key
from spectrod.quality.result import CalibrationUsed, Spectrum, Verdict
from spectrod.quality.standard import Standard
from spectrod.reports.charts import judged_by
from spectrod.reports.plots import certificate as plots
from spectrod.reports.plots.svg import hex_colour
from spectrod.settings.validation import validate

MAX_CURVES = 100
_COMPONENTS = ("dL", "da", "db")
_ONLY_NUMBERS = "This sample came as colour values from another program, with no spectrum"
_SHOWN = (
    *("sequence", "time", "instrument", "sample", "verdict", "reasons", "notes", "Lab", "difference"),
    *("illuminant", "observer", "void", "comments", "round", "status", "original"),
)


class LimitSummary(NamedTuple):
    limit: Limit
    lowest: float | None
    mean: float | None
    highest: float | None
    failed: int
    capability: Capability
    specular: str = ""
    """SCI or SCE, if the standard has both."""


@dataclass
class StandardSection:
    """The results that one version of one standard judged, or that none did."""

    standard: Standard | None
    rows: list[dict[str, Any]] = field(default_factory=list)
    modes: Counter[str] = field(default_factory=Counter)
    values: dict[tuple[str, str, str], list[float | None]] = field(default_factory=dict)
    curves: list[tuple[Spectrum, Verdict]] = field(default_factory=list)
    counted: int = 0
    _stride: int = 1

    def add(self, record: StoredResult, *, counts: bool) -> None:
        whole: dict[str, Any] = dict(record)
        row = {key: whole.get(key) for key in _SHOWN}
        row |= {"readings": len(record.get("readings", ())), "counts": counts}
        if not record["spectrum"]["nm"] and record["Lab"]:
            row["notes"] = [*record["notes"], _ONLY_NUMBERS]
        self.rows.append(row)
        if not counts or record["verdict"] == "invalid":
            return
        nm = record["spectrum"]["nm"]
        self.modes[
            _mode(record["conditions"]) + (f"; {nm[0]:g}–{nm[-1]:g} nm" if nm else "; no spectrum")
        ] += 1
        own = self._specular(self.standard.in_mode(record["conditions"])) if self.standard else ""
        for checked in record["limits"]:
            key = checked["key"], checked["illuminant"], checked.get("specular", own)
            self.values.setdefault(key, []).append(checked["value"])
        # A long lot keeps every second spectrum, then every fourth, and so on.
        if nm and self.counted % self._stride == 0:
            self.curves.append((record["spectrum"], record["verdict"]))
            if len(self.curves) > MAX_CURVES:
                self.curves, self._stride = self.curves[::2], self._stride * 2
        self.counted += 1

    def _specular(self, mode: Standard) -> str:
        return str(specular_of(mode.conditions)) if self.standard and len(self.standard.modes) > 1 else ""

    def limits(self) -> list[LimitSummary]:
        summaries = []
        modes = self.standard.modes if self.standard else ()
        for limit, specular in ((limit, self._specular(mode)) for mode in modes for limit in mode.limits):
            values = self.values.get((limit.key, limit.lamp.name, specular), [])
            known = [value for value in values if value is not None]
            summaries.append(
                LimitSummary(
                    limit,
                    min(known, default=None),
                    sum(known) / len(known) if known else None,
                    max(known, default=None),
                    sum(not limit.holds(value) for value in values),
                    capability(known, limit.low, limit.high),
                    specular,
                )
            )
        return summaries

    def own_limits(self) -> dict[str, Limit]:
        """Return the limits under the standard's own illuminant, by key."""
        standard = self.standard
        return (
            {one.key: one for one in standard.limits if one.lamp == standard.viewing.illuminant}
            if standard
            else {}
        )

    def methods(self) -> list[str]:
        """Return the choices of formula that a reader needs to check the limits."""
        if self.standard is None:
            return []
        tolerance = self.standard.tolerance
        lightness = {"always": "with ΔY/Y", "over_4_percent": "with ΔY/Y over 4 %", "never": "without ΔY/Y"}
        ellipse = ", on the lab’s own ellipse" if tolerance.ellipse or tolerance.coefficients else ""
        lamps = ", ".join(lamp.name for lamp in tolerance.metamerism_illuminants)
        methods = {
            "delta_c": f"Δc at 2°, {lightness[tolerance.lightness]}{ellipse}",
            "de94": "ΔE94 ({:g}:{:g}:{:g})".format(*tolerance.de94_k),
            "de2000": "ΔE00 ({:g}:{:g}:{:g})".format(*tolerance.de2000_k),
            "cmc": "CMC ({:g}:{:g})".format(*tolerance.cmc_lc),
            "de_adjusted": "strength-adjusted ΔE*ab by weighted strength",
            "inconstancy": f"inconstancy under {lamps}",
            "opacity": "opacity as Y over black / Y over white, colour over white",
            "strength": f"strength by K/S {tolerance.strength_method}",
        }
        return [method for key, method in methods.items() if getattr(tolerance, key)]

    def columns(self) -> list[str]:
        """Return the differences that a table of results shows."""
        return [*_COMPONENTS, *self.judged_by()] if self.standard else []

    def further_limits(self) -> list[LimitSummary]:
        """Return the limits that no column shows."""
        shown = [limit for key, limit in self.own_limits().items() if key in self.columns()]
        return [one for one in self.limits() if not any(one.limit is limit for limit in shown)]

    def notes(self) -> dict[str, int]:
        """Return each note on a result, such as an aperture waiver, with the number of its footnote."""
        notes = dict.fromkeys(note for row in self.rows for note in row["notes"])
        return {note: mark for mark, note in enumerate(notes, 1)}

    def judged_by(self) -> list[str]:
        """Return the differences that get a column; there is room for two."""
        return judged_by(self.standard.tolerance)[:2] if self.standard else []

    def has_more_differences(self) -> bool:
        return self.standard is not None and judged_by(self.standard.tolerance) != self.judged_by()

    def plots(self, language: Language) -> list[str]:
        if not self.curves:
            return []
        counted = [
            row for row in self.rows if row["difference"] and row["counts"] and row["verdict"] != "invalid"
        ]
        return plots.plots(self.standard, counted, self.curves, of=self.counted, language=language)

    def swatch(self) -> str | None:
        seen = self.standard and self.standard.appearance
        return hex_colour(colour.to_srgb(seen.XYZ, seen.white)) if seen else None


def _mode(conditions: Mapping[str, Any]) -> str:
    names = {"aperture": "aperture ", "uv": "UV "}
    return ", ".join(f"{names.get(key, '')}{text}" for key, text in conditions.items()) or "mode not recorded"


@dataclass
class UnitUsed:
    """One unit as one instrument, with its results under each calibration."""

    name: str
    identity: Mapping[str, Any]
    calibrations: dict[str | None, list[int]] = field(default_factory=dict)
    """By the time of each calibration, the numbers of the results."""
    calibration: CalibrationUsed | None = None
    """That of its last result."""
    checks: list[tuple[str, StoredResult]] = field(default_factory=list)
    """The tile checks that bear on the results, each with `before`, `during` or `after`."""

    def find_checks(self, journal: JournalReader) -> None:
        """Find the last before, the last during and any there that did not pass, and the next after."""

        def counts(check: StoredResult) -> bool:  # A repeatability test is a check without a standard.
            is_this_unit = dict(check["identity"] or {}).get("serial") == self.identity.get("serial")
            return check["standard"] is not None and "void" not in check and is_this_unit

        numbers = [number for some in self.calibrations.values() for number in some]
        first, last, found = min(numbers), max(numbers), self.checks
        selection = Selection.model_construct(kind="check", instrument=self.name)
        if not found and (earlier := next(filter(counts, journal.backwards(selection, before=first)), None)):
            found.append(("before", earlier))
        for check in filter(counts, journal.results(selection, after=first)):
            if check["sequence"] > last:
                found.append(("after", check))
                return
            if found and found[-1][0] == "during" and found[-1][1]["passed"]:
                found.pop()
            found.append(("during", check))

    def checks_for_customer(self) -> Iterator[tuple[str, StoredResult]]:
        """Yield the last check up to the end of the lot, and every one that did not pass."""
        last = [check for when, check in self.checks if when != "after"][-1:]
        return ((when, check) for when, check in self.checks if check in last or not check["passed"])


class LotContents:
    """With `whole`, every sample of a lot; otherwise only those that its verdict rests on.

    `basis` is a digest of all that would change a certificate's meaning.
    """

    def __init__(self, journal: JournalReader, name: str, *, whole: bool = False) -> None:
        self.operators: dict[str, None] = {}
        self.unattributed = 0
        self.times: list[str] = []
        self.simulated = False
        self.last: StoredResult | None = None
        self._journal, self._whole = journal, whole
        self._sections: dict[tuple[Any, ...], StandardSection] = {}
        self._standards: dict[tuple[str, int], Standard | None] = {}
        self._units: dict[tuple[str, str], UnitUsed] = {}
        self._basis = hashlib.sha256()
        self._taken_out: set[str] = set()
        self._left: set[str] = set()

        name = validate(Selection, {"lot": name}).lot or ""
        self.standing = standing = read_lot(journal, name, self._add)
        self.name = self.standing["lot"]
        self.events = lot_events(journal, name)
        self.decision = standing["decided"]
        # A release adds nothing to the verdict; every other decision stands in its place.
        self.stamp = (
            standing["decision"] if standing["decision"] not in (None, "released") else standing["verdict"]
        )
        self.taken_out = len(self._taken_out - self._left)
        sentences = dict.fromkeys([*map(doubt_sentence, standing["doubts"]), *standing["lacking"]])
        self.doubts = [sentence for sentence in sentences if sentence != self.standing["conclusion"]]
        self.is_pruned = any(doubt["code"] == "pruned" for doubt in self.standing["doubts"])
        self._basis.update(
            repr((self.stamp, self.standing["round"], self.decision and self.decision["id"])).encode()
        )
        self.basis = self._basis.hexdigest()[:16]
        self.sections, self.units = list(self._sections.values()), list(self._units.values())
        for unit in self.units:
            unit.find_checks(journal)

    def _add(self, record: LotSample) -> None:
        self.last, counts, piece = record, record["status"] == "counted", name_key(record["sample"] or "")
        if record["status"] == "taken_out":
            self._taken_out.add(piece)
        if counts:
            if piece in self._taken_out:  # It was measured again, and so is back in the lot.
                self._left.add(piece)
            self._basis.update(repr((record["id"], record["sample"])).encode())
        elif not self._whole:
            return
        self._section(record).add(record, counts=counts)
        self.simulated |= record["simulated"]
        self.times.append(record["time"])
        self.unattributed += "actor" in record and record["actor"]["kind"] == "nobody"
        if record["operator"]:
            self.operators[record["operator"]] = None
        name, identity, calibration = str(record["instrument"]), record["identity"], record["calibration"]
        unit = self._units.setdefault((name, str(identity)), UnitUsed(name, identity or {}))
        unit.calibration = calibration
        unit.calibrations.setdefault(calibration["time"] if calibration else None, []).append(
            record["sequence"]
        )

    def _section(self, record: StoredResult) -> StandardSection:
        standard = None
        if used := record["standard"]:
            if (key := (used["name"], used["version"])) not in self._standards:
                self._standards[key] = None
                with suppress(JournalDamaged, NotFound):  # The lot's doubts name it.
                    self._standards[key] = self._journal.standard(*key)
            standard = self._standards[key]
        # A standard with SCI and SCE has a colour and limits for each.
        mode = standard and standard.in_mode(record["conditions"])
        place = (used and (used["name"], used["version"]), mode is standard)
        return self._sections.setdefault(place, StandardSection(mode))
