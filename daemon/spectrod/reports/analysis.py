"""Judging the spectra of files as the daemon judges readings, with no station and no journal."""

import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from spectrod.clock import timestamp
from spectrod.errors import BadInput, suggest
from spectrod.formats import BadRecord, FormatError, Sample
from spectrod.formats.reading import load, read_bytes
from spectrod.formats.sample import Scale
from spectrod.formats.scale import GUESSED
from spectrod.formats.text import check_encoding, readable
from spectrod.quality.conditions import Mode, mismatches, specular_of
from spectrod.quality.definition import SpectrumDefinition, StandardDefinition
from spectrod.quality.findings import Finding
from spectrod.quality.judge import assess, assess_numbers, invalidate
from spectrod.quality.lookup import look_up, standard_name
from spectrod.quality.result import Assessment, Result
from spectrod.quality.specimen import explain_gloss
from spectrod.quality.spectra import grid_problem
from spectrod.quality.standard import Standard
from spectrod.quality.tolerance import Tolerance, merge_limits
from spectrod.quality.viewing import Viewing
from spectrod.reports.specimens import partners, set_aside_note, spectra_of
from spectrod.settings.files import validation_context
from spectrod.settings.validation import validate, validate_in

# Spectra are judged together for speed, but only so many that their results fit the processor's cache.
BATCH_VALUES = 6_000

Target = Standard | Finding | None
"""What a sample is judged by, or why the standard that it names cannot be used."""


def lack_of_colour(sample: Sample) -> Finding | None:
    """Return why a file's spectrum has no colour whatever its values, as an infrared one has none."""
    return None if sample.numbers else grid_problem(sample.nm, from_file=True)


class Analysis:
    """The options of one run of `spectrod analyse`. Raises BadInput for a mistake in them.

    `usual` fills in what `viewing` leaves out, for spectra alone. `context` says where lamps' files may be.
    """

    def __init__(
        self,
        viewing: Mapping[str, Any],
        *,
        usual: Viewing | None = None,
        context: dict[str, Any] | None = None,
        standard: Path | Standard | None = None,
        sample: str | None = None,
        limits: Mapping[str, Any] | None = None,
        scale: Scale | None = None,
        encoding: str | None = None,
    ) -> None:
        self._context = context or validation_context(Path())
        self._given = validate(Viewing, viewing, place=lambda keys: f"--{keys[0]}", context=self._context)
        self.viewing = self._given.over(usual) if usual else self._given
        self._limits = dict(limits or {})
        self._scale = scale
        self._encoding = encoding and check_encoding(encoding)
        self._damaged_standards: list[BadRecord] = []
        self._sequence = 0
        self._id_prefix = str(uuid.uuid4())[:-8]  # Far quicker than a new UUID for each result.
        self.warnings: list[str] = []
        if sample and not standard:
            raise BadInput(
                "--sample picks one standard from a file of several. Give that file as --standard."
            )
        self.standard = self._load_standard(standard, sample) if isinstance(standard, Path) else standard
        self.tolerance = self.standard.tolerance if self.standard else self._with_limits(Tolerance())

    def read(
        self,
        path: Path,
        on_bad_record: Callable[[BadRecord], object] | None = None,
        content: bytes | None = None,
    ) -> list[Sample]:
        """Return a file's samples, or raise FormatError if there is nothing in it to judge as asked."""
        samples, bad = self._read(path, self._scale, content)
        for record in bad:
            if on_bad_record is None:
                raise record
            on_bad_record(record)
        self._damaged_standards = [record for record in bad if record.is_standard]
        if not samples:
            return []
        if all(map(lack_of_colour, samples)):
            raise FormatError(f"it has no colour. {lack_of_colour(samples[0])}.", file=str(path))
        linked = any(sample.standard or sample.is_standard for sample in samples)
        if self.tolerance.bounds() and not self.standard and not linked:
            raise FormatError(
                "it names no standard for --limit to apply to. Give --standard.", file=str(path)
            )
        return samples

    def _read(
        self, path: Path, scale: Scale | None, content: bytes | None = None
    ) -> tuple[list[Sample], list[BadRecord]]:
        bad: list[BadRecord] = []
        data = load(path) if content is None else content
        return read_bytes(
            data, str(path), scale=scale, encoding=self._encoding, numbers=True, on_bad_record=bad.append
        ), bad

    def results(
        self, path: Path, samples: Sequence[Sample], *, own_as_samples: bool = True
    ) -> Iterator[list[Result]]:
        """Yield a result for every sample, in order, some at a time.

        With `own_as_samples`, a standard that is given judges the file's own standards too.
        """
        own = _OwnStandards(samples, self._damaged_standards, self)
        size = max(1, BATCH_VALUES // max((len(sample.nm) or 31 for sample in samples), default=1))
        targets = [
            self.standard
            if self.standard and (own_as_samples or not sample.is_standard)
            else own.target_of(sample)
            for sample in samples
        ]
        pairs = partners(samples)
        aside = {
            index
            for index, other in pairs.items()
            if isinstance(target := targets[other], Standard)
            and [each.code for each in target.mismatches(samples[index].conditions)] == ["other_specular"]
            and not target.mismatches(samples[other].conditions)
        }
        judged = [index for index in range(len(samples)) if index not in aside]
        for start in range(0, len(judged), size):
            batch = judged[start : start + size]
            assessments = self._assess([samples[at] for at in batch], [targets[at] for at in batch])
            for index, assessment in zip(batch, assessments, strict=True) if pairs else ():
                if (other := pairs.get(index)) is not None:
                    assessment["spectra"] = spectra_of(samples[index], samples[other])
                    assessment["notes"] += [set_aside_note(samples[other])] if other in aside else []
                    self._explain_gloss(assessment, samples[other], targets[other])
            blank = _blank_result(readable(str(path)))
            yield [
                self._result(blank, samples[at], targets[at], each)
                for at, each in zip(batch, assessments, strict=True)
            ]

    def _explain_gloss(self, assessment: Assessment, partner: Sample, target: Target) -> None:
        is_off = assessment["verdict"] in ("warn", "fail") and specular_of(partner.conditions) == "SCI"
        if is_off and isinstance(target, Standard):
            explain_gloss(assessment, self._assess_alike([partner], target)[0], target)

    def _assess(self, samples: Sequence[Sample], targets: list[Target]) -> list[Assessment]:
        alike: dict[object, list[int]] = {}
        for index, (sample, target) in enumerate(zip(samples, targets, strict=True)):
            kind = (
                (sample.numbers.space, sample.illuminant, sample.observer)
                if sample.numbers
                else id(sample.nm)
            )
            alike.setdefault((kind, target, *sample.conditions.items()), []).append(index)
        assessments: dict[int, Assessment] = {}
        for indices in alike.values():
            found = self._assess_alike([samples[index] for index in indices], targets[indices[0]])
            assessments.update(zip(indices, found, strict=True))
        return [assessments[index] for index in range(len(samples))]

    def _assess_alike(self, samples: list[Sample], target: Target) -> list[Assessment]:
        """Assess samples of one kind and mode. Without limits, warnings about their standard are notes."""
        standard, warnings = (None, [target]) if isinstance(target, Finding) else (target, [])
        conditions = samples[0].conditions
        only_comparing = not self.standard and not (standard or self).tolerance.bounds()
        if standard and only_comparing:
            standard = standard.in_mode(conditions)
            warnings = standard.mismatches(conditions)
        judging: dict[str, Any] = {
            "viewing": self.viewing,
            "standard": standard,
            "conditions": None if warnings and standard else conditions,
        }
        if numbers := samples[0].numbers:
            values = [sample.numbers.values for sample in samples if sample.numbers]
            found = assess_numbers(numbers.space, values, **self._viewing_of(samples[0]), **judging)
        else:
            table = np.array([sample.reflectance for sample in samples])
            found = assess(samples[0].nm, table, from_file=True, **judging)
        if warnings and not only_comparing:
            return [invalidate(assessment, warnings[0]) for assessment in found]
        for assessment in found if warnings else ():
            assessment["conditions"] = conditions
            assessment["notes"] += map(str, warnings)
        return found

    def _viewing_of(self, sample: Sample) -> dict[str, Any]:
        """Return the illuminant and observer that the file states, else those given. Never the defaults."""
        given = {key: getattr(self._given, key) for key in self._given.model_fields_set}
        return {key: getattr(sample, key) or given.get(key) for key in ("illuminant", "observer")}

    def standard_of(self, sample: Sample) -> Standard:
        """Return a file's sample as a standard, with the file's limits and those of `--limit`."""
        # A part of a customer's limits must not pass a batch, unless the user has looked and set limits.
        whole = self._limits or not sample.unread_tolerances
        own = Tolerance.model_validate(sample.tolerance if whole else {})
        keys: dict[str, Any] = {
            "conditions": Mode.model_validate(sample.conditions),
            "tolerance": self._with_limits(own),
        }
        stated = {key: value for key, value in self._viewing_of(sample).items() if value}
        if sample.numbers and len(stated) < 2:
            raise BadInput(
                f"{sample.name!r} is only numbers, with no illuminant or no observer stated. "
                "Give both --illuminant and --observer."
            )
        if sample.numbers or own.bounds():
            keys["colour"] = validate(Viewing, stated, place=lambda keys: f"its {keys[0]}")
        if not sample.numbers:
            keys["spectrum"] = SpectrumDefinition.of(sample.nm, sample.reflectance)
        elif sample.numbers.space == "LCh":
            L, C, h = sample.numbers.values
            keys["Lab"] = L, C * np.cos(np.radians(h)), C * np.sin(np.radians(h))
        else:
            keys[sample.numbers.space] = sample.numbers.values
        return Standard.build(
            sample.name, validate(StandardDefinition, keys, place=lambda _: repr(sample.name)), self.viewing
        )

    def _result(
        self, blank: dict[str, Any], sample: Sample, target: Target, assessment: Assessment
    ) -> Result:
        self._sequence += 1
        result = blank.copy()  # Several times quicker than a new dictionary that has to grow.
        result.update(assessment)
        result["id"], result["sequence"] = f"{self._id_prefix}{self._sequence:08x}", self._sequence
        result["sample"], result["lot"] = sample.name, sample.lot
        if sample.is_standard and target is None:
            result["kind"] = "standard"
        if sample.notes:
            result["notes"] = [*sample.notes, *assessment["notes"]]
        return cast(Result, result)

    def _with_limits(self, tolerance: Tolerance) -> Tolerance:
        """Return a tolerance changed by `--limit`, where a limit with no value removes one."""
        if not self._limits:
            return tolerance
        return validate(
            Tolerance,
            merge_limits(tolerance.model_dump(mode="json"), self._limits),
            place=lambda keys: f"--limit {keys[0] if keys else ''}".strip(),
            context=self._context,
        )

    def _load_standard(self, path: Path, name: str | None) -> Standard:
        if path.suffix.lower() in (".yaml", ".yml"):
            standard = self._from_yaml(path, name)
            definition = standard.definition.with_tolerances(self._with_limits)
            standard = Standard.build(standard.name, definition, standard.viewing)
        else:
            standard = self._from_spectrum_file(path, name)
        asked = self.viewing.over(standard.viewing)
        if str(asked) != str(standard.viewing):
            self.warnings.append(
                f"{path} sets its own `colour`: results are for {standard.viewing}, not {asked}."
            )
        self.warnings += [f"{path}: {warning}" for warning in standard.warnings()]
        return standard

    def _from_yaml(self, path: Path, name: str | None) -> Standard:
        """Read a standard's own file, or pick one from under `standards:` in a settings file."""
        from spectrod.settings import yaml_file
        from spectrod.standards.loading import standards_in

        document = yaml_file.read(path, self._encoding)
        data = document.data if isinstance(document.data, dict) else {}
        inline, viewing = "station" in data or "standards" in data, self.viewing
        if inline and data.get("colour"):
            context = validation_context(path.parent)
            viewing = viewing.over(
                validate_in(document, ("colour",), Viewing, data["colour"], context=context)
            )
        loaded = {each.standard.name: each for each in standards_in(document, viewing, inline=inline)}
        if name is None and len(loaded) != 1:
            raise BadInput(
                f"{path} holds {len(loaded)} standards. Name one with --sample. {suggest('', loaded)}"
            )
        chosen = loaded[standard_name(name, loaded) if name else next(iter(loaded))]
        self.warnings += [f"{path}: {note}" for note in dict.fromkeys((*document.notes, *chosen.notes))]
        return chosen.standard

    def _from_spectrum_file(self, path: Path, name: str | None) -> Standard:
        from spectrod.standards.loading import from_sample, pick_modes

        samples, bad = self._read(path, None)
        # --scale is meant for the samples. It settles a guess about the standard, but no more.
        if self._scale and (bad or any(note.startswith(GUESSED) for note in samples[0].notes)):
            again = self._read(path, self._scale)
            samples, bad = again if not bad or len(again[1]) < len(bad) else (samples, bad)
        for record in bad:  # It matters only if it could be the one that is meant.
            if name is None or not samples or isinstance(look_up(name, [record.name]), str):
                raise record
        self.warnings += map(str, bad)
        self._with_limits(Tolerance())  # A mistake in --limit is not the file's.
        try:
            sample, *other = pick_modes(samples, name)
            self.warnings += [f"{path}: {note}" for note in sample.notes]
            if sample.tolerance and sample.unread_tolerances and not self._limits:
                self.warnings.append(f"{path}: So none of its limits is applied. Set them with --limit.")
            standard = self.standard_of(sample)
            if not other:
                return standard
            second = self.standard_of(other[0])
            keys = from_sample(sample, other[0])["other_mode"]
            if second.tolerance.bounds() and second.tolerance != standard.tolerance:
                keys["tolerance"] = second.tolerance
            both = standard.stored() | {"other_mode": keys}
            return Standard.build(sample.name, validate(StandardDefinition, both), self.viewing)
        except BadInput as error:
            message = str(error).replace("`sample` (on the command line, --sample)", "--sample")
            raise BadInput(f"{path}: {message}") from None


def _blank_result(file: str) -> dict[str, Any]:
    """Return the keys that each of a file's results has, in their order."""
    return {
        "schema": 1,
        "id": None,
        "journal_id": None,
        "sequence": None,
        "time": timestamp(),
        "station": None,
        "instrument": None,
        "simulated": False,
        "kind": "sample",
        **dict.fromkeys(("sample", "lot", "operator", "identity", "calibration")),
        "file": file,
        **{key: None for key in Assessment.__annotations__ if key in Assessment.__required_keys__},
        "replayed": False,
    }


class _OwnStandards:
    """The standards that a QTX, CxF, MIF or XTF file holds for its own batches."""

    def __init__(self, samples: Sequence[Sample], damaged: list[BadRecord], analysis: Analysis) -> None:
        self._damaged = {record.name: record for record in damaged}
        self._analysis = analysis
        self._built: dict[Sample, Target] = {}
        self._meant: dict[str, str | Finding] = {}
        # By name, then by mode. One that comes later in the file takes over once it has been passed.
        self._known: dict[str, dict[object, Sample]] = {}
        for sample in reversed(samples):
            self._learn(sample)

    def _learn(self, sample: Sample) -> None:
        if sample.is_standard:
            modes, mode = self._known.setdefault(sample.name, {}), frozenset(sample.conditions.items())
            modes.pop(mode, None)
            modes[mode] = sample

    def target_of(self, sample: Sample) -> Target:
        """Return what a sample is judged by. Ask for every sample, in the file's order."""
        self._learn(sample)
        if sample.is_standard:
            return None
        if sample.standard is None:
            return Finding("file_names_no_standard") if self._known else None
        if self._damaged and isinstance(look_up(sample.standard, self._damaged), str):
            detail = f"Its standard {sample.standard!r} is damaged in the file"
            return Finding("standard_unusable", detail=detail)
        if sample.standard not in self._meant:
            self._meant[sample.standard] = look_up(sample.standard, self._known)
        name = self._meant[sample.standard]
        if isinstance(name, Finding):
            ambiguous = name.code == "standard_ambiguous"
            return name if ambiguous else Finding("standard_not_in_file", name=sample.standard)
        named = list(self._known[name].values())[::-1]
        chosen = next(
            (each for each in named if not mismatches(each.conditions, sample.conditions)), named[0]
        )
        if chosen not in self._built:
            try:
                self._built[chosen] = self._analysis.standard_of(chosen)
            except BadInput as error:
                self._built[chosen] = Finding("standard_unusable", detail=str(error).rstrip("."))
        return self._built[chosen]
