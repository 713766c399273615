"""Judging under a profile, for the station and for judging again.

A sample and its standard are always on one footing: if one unit read both, both are corrected or neither is.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

from spectrod.journal.profiles import Profiles
from spectrod.quality.auto import AutoStandard
from spectrod.quality.conditions import mismatches
from spectrod.quality.definition import SpectrumDefinition
from spectrod.quality.findings import Finding
from spectrod.quality.judge import invalidate
from spectrod.quality.profiles import Profile, notes_on, profile_for
from spectrod.quality.result import Assessment, RawSpectra
from spectrod.quality.specimen import ModeReadings
from spectrod.quality.standard import Standard

Judge = Callable[[Sequence[ModeReadings], Standard | AutoStandard | None], Assessment]
_AS_CAPTURED = "Judged without the profile in use, as its standard was captured on this unit without it"
_AS_CAPTURED_UNDER = "Judged under the profile with which its standard was captured on this unit"


@dataclass(frozen=True)
class UnitReadings:
    """What one unit read of a specimen. `serial` is None if it does not tell its own."""

    instrument: str
    serial: str | None
    nm: Sequence[float]
    modes: Sequence[ModeReadings]
    from_file: bool

    def corrected(self, profiles: Sequence[Profile]) -> list[ModeReadings]:
        """Return the readings as the master would give them. `profiles` has one for each mode."""
        return [
            ModeReadings(
                mode.conditions,
                *(
                    [profile.corrected(self.nm, row, from_file=self.from_file) for row in rows]
                    for rows in (mode.readings, mode.over_black)
                ),
            )
            for mode, profile in zip(self.modes, profiles, strict=True)
        ]


def assess_in_use(
    profiles: Profiles, read: UnitReadings, standard: Standard | AutoStandard | None, judge: Judge
) -> Assessment:
    """Judge under the profiles in use, or those of the standard's capture if that was on this unit."""
    digests = profiles.of_unit(read.instrument, read.serial)
    found = assess_under(profiles.with_digests(digests), read, standard, judge)
    if isinstance(standard, AutoStandard):
        standard = standard.chosen_in(found)
    capture = standard and profiles.capture_of(standard, read.instrument, read.serial)
    if not capture:
        return found
    again = assess_under(profiles.with_digests(capture["profiles"]), read, standard, judge)
    if (again.get("profile"), again["findings"]) != (found.get("profile"), found["findings"]):
        again["notes"].insert(0, _AS_CAPTURED_UNDER if capture["profiles"] else _AS_CAPTURED)
    return again


def assess_under(
    profiles: Sequence[Profile] | Finding,
    read: UnitReadings,
    standard: Standard | AutoStandard | None,
    judge: Judge,
) -> Assessment:
    """If there are profiles, each mode that was read needs its own, or the specimen is invalid."""
    raw = judge(read.modes, standard)
    if not profiles:
        return raw
    chosen = []
    for mode in read.modes:
        one = (
            profiles
            if isinstance(profiles, Finding)
            else profile_for(profiles, read.serial, mode.conditions, read.nm)
        )
        if isinstance(one, Finding):
            return raw if raw["verdict"] == "invalid" else invalidate(raw, one)
        chosen.append(one)
    found = judge(read.corrected(chosen), standard)
    found["raw"] = cast(
        RawSpectra, {key: value for key, value in raw.items() if key in RawSpectra.__annotations__}
    )
    notes = []
    for mode, profile in zip(read.modes, chosen, strict=True):
        notes += notes_on(profile, read.serial, mode.conditions)
        for part in (found, *found.get("spectra", ())):
            if not mismatches(part["conditions"], mode.conditions):
                part["profile"] = profile.reference
    found["notes"] = [*dict.fromkeys(notes), *found["notes"]]
    return found


def with_extra(assessment: Assessment, extra: Mapping[str, Any]) -> dict[str, Any]:
    """Join a source's own keys to an assessment. Of a file's `spectra`, only the judged one is corrected."""
    fields = {**extra, **assessment}
    if "raw" in assessment and "spectra" in extra:
        own = {**assessment["spectrum"], "profile": assessment["profile"]}
        fields["raw"] = {**assessment["raw"], "spectra": extra["spectra"]}
        fields["spectra"] = [
            each | own if each["conditions"] == assessment["conditions"] else each
            for each in extra["spectra"]
        ]
    return fields


def as_captured_under(
    standard: Standard, capture: Mapping[str, Any], profiles: Sequence[Profile]
) -> Standard:
    """Return a standard as its capture would have given it under these profiles."""
    spectra = []
    for mode in standard.modes:
        raw = next(
            (each for each in capture["raw"] if not mismatches(each["conditions"], mode.conditions)), None
        )
        if raw is None:  # It was given to the standard from elsewhere.
            spectra.append(mode.definition.spectrum)
            continue
        profile = profile_for(profiles, capture["serial"], raw["conditions"], raw["nm"]) if profiles else None
        values = raw["reflectance"]
        if isinstance(profile, Profile):
            values = profile.corrected(raw["nm"], values, from_file=False)
        spectra.append(SpectrumDefinition.of(raw["nm"], values))
    changes: dict[str, Any] = {"spectrum": spectra[0]}
    if other := standard.definition.other_mode:
        changes["other_mode"] = other.model_copy(update={"spectrum": spectra[1]})
    return Standard.build(
        standard.name, standard.definition.model_copy(update=changes), standard.viewing, standard.version
    )
