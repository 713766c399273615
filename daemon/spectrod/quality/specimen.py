"""One verdict on a specimen that was read in several ways: in SCI and SCE, and over white and black."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from spectrod import colour
from spectrod.quality.auto import AutoStandard
from spectrod.quality.columns import USUAL_DECIMALS
from spectrod.quality.conditions import merge_conditions, specular_of
from spectrod.quality.findings import Finding, explain, findings_of
from spectrod.quality.judge import assess, assess_average, invalidate
from spectrod.quality.result import Assessment, Conditions, ModeSpectrum, Verdict
from spectrod.quality.spectra import Floats
from spectrod.quality.standard import Standard
from spectrod.quality.tolerance import COMPONENT_LIMITS, DISTANCE_LIMITS
from spectrod.quality.viewing import Viewing

BEST_FIRST: tuple[Verdict, ...] = ("unjudged", "pass", "warn", "fail", "invalid")
DARKEST_Y_FOR_OPACITY = 15
"""ASTM D2805 covers lighter paints only."""
MOST_Y_GAINED_OVER_BLACK = 1.0
"""Real dark specimens have read up to 0.83 lighter over black than over white."""
LEAST_GLOSS_Y = 0.1
"""A smaller change in the specular share is within an instrument's noise."""


class ModeReadings(NamedTuple):
    """The readings of a specimen in one mode. If any are `over_black`, the others are over white."""

    conditions: Conditions
    readings: Sequence[Any]
    over_black: Sequence[Any] = ()


def assess_specimen(
    nm: Sequence[float],
    modes: Sequence[ModeReadings],
    *,
    viewing: Viewing,
    standard: Standard | AutoStandard | None,
    max_spread: float | None = None,
    from_file: bool = False,
) -> Assessment:
    """Return one assessment of one or two modes. Its figures are those of the standard's first mode.

    A mode that the standard lacks is kept and not judged, but it must be sound.
    """

    def judge(
        mode: ModeReadings, by: Standard | AutoStandard | None
    ) -> tuple[Assessment, list[ModeSpectrum]]:
        return _assess_mode(nm, mode, viewing, by, max_spread, from_file)

    if len(modes) == 1:
        found, spectra = judge(modes[0], standard)
        if len(spectra) > 1:
            found["spectra"] = spectra
        return found

    if isinstance(standard, AutoStandard):
        standard = _chosen(standard, [judge(mode, standard)[0] for mode in modes]) or standard
    named = standard if isinstance(standard, Standard) else None
    first = specular_of(named.conditions) if named else None
    main, other = sorted(modes, key=lambda mode: specular_of(mode.conditions) != first)
    has_both = named is not None and len(named.modes) > 1
    viewing = named.viewing if named else viewing
    (found, spectra), (second, more) = judge(main, standard), judge(other, named if has_both else None)
    found["spectra"] = spectra + more
    if found["verdict"] == "invalid":
        return found
    specular = str(specular_of(other.conditions))
    if second["verdict"] == "invalid":
        return invalidate(found, _in_mode(specular, findings_of(second)[0]))
    included, excluded = (found, second) if specular == "SCE" else (second, found)
    own = float(_XYZ(included)[1] - _XYZ(excluded)[1])
    found["gloss"] = {"sample": round(own, USUAL_DECIMALS), "standard": None}
    if named and has_both:
        found["gloss"]["standard"] = round(float(_gloss_of(named)[1]), USUAL_DECIMALS)
        _merge(found, second, gloss_finding(named, included, excluded))
    return found


def in_other_mode(conditions: Conditions) -> Conditions:
    specular = "SCI" if specular_of(conditions) == "SCE" else "SCE"
    return cast(Conditions, merge_conditions(conditions, {"specular": specular}))


def modes_of(result: Assessment) -> list[ModeReadings]:
    """Return what `assess_specimen` needs to judge a result's `spectra` again."""
    modes: dict[str | None, ModeReadings] = {}
    for spectrum in result["spectra"]:
        conditions = spectrum["conditions"].copy()
        is_black = conditions.pop("backing", None) == "black"
        mode = modes.get(specular := specular_of(conditions), ModeReadings(conditions, ()))
        values = [spectrum["reflectance"]]
        modes[specular] = mode._replace(over_black=values) if is_black else mode._replace(readings=values)
    return list(modes.values())


def gloss_finding(standard: Standard, included: Assessment, excluded: Assessment) -> Finding | None:
    """Say so if the colour passes with the specular included, and gloss explains most of a miss without it.

    A surface reflects about as much light however rough it is; roughness only spreads it. So SCI shows
    the colorants, and SCI less SCE shows the gloss.
    """
    missed = {limit["key"] for limit in excluded["limits"] if limit["verdict"] != "pass"}
    is_off = missed & {*DISTANCE_LIMITS, *COMPONENT_LIMITS, "Y"}
    if len(standard.modes) < 2 or not is_off or not included["passed"]:
        return None
    target, gloss = standard.in_mode(excluded["conditions"]).appearance, _gloss_of(standard)
    own = float(_XYZ(included)[1] - _XYZ(excluded)[1])
    as_read, with_right_gloss = colour.delta_e_2000(
        target.Lab, colour.to_lab([_XYZ(excluded), _XYZ(included) - gloss], target.white)
    )
    if abs(own - gloss[1]) < LEAST_GLOSS_Y or not with_right_gloss < as_read / 2:
        return None
    code = "too_glossy" if own > gloss[1] else "too_matt"
    return Finding(code, gloss=round(own, USUAL_DECIMALS), standard=round(float(gloss[1]), USUAL_DECIMALS))


def explain_gloss(
    excluded: Assessment, included: Assessment, standard: Standard | AutoStandard | None
) -> None:
    """Add any `gloss_finding` to the SCE result of a specimen whose two modes are a result each."""
    named = _chosen(standard, [excluded]) if isinstance(standard, AutoStandard) else standard
    if named and excluded["standard"] and (finding := gloss_finding(named, included, excluded)):
        explain(excluded, [finding, *findings_of(excluded)])


def _gloss_of(standard: Standard) -> Floats:
    included, excluded = (standard.in_mode({"specular": mode}).appearance.XYZ for mode in ("SCI", "SCE"))
    return included - excluded


def _XYZ(assessment: Assessment) -> Floats:
    XYZ = assessment["XYZ"]
    return np.array([XYZ["X"], XYZ["Y"], XYZ["Z"]] if XYZ else [np.nan] * 3)


def _chosen(auto: AutoStandard, tried: Sequence[Assessment]) -> Standard | None:
    """Return the standard that the first mode to fit one has found."""
    fitting = sorted(
        (each for each in tried if each["standard"]), key=lambda each: each["verdict"] == "invalid"
    )
    return auto.chosen_in(fitting[0]) if fitting else None


def _in_mode(specular: str, finding: Finding) -> Finding:
    return Finding("in_mode", specular=specular, finding=finding.record())


def _merge(found: Assessment, second: Assessment, gloss: Finding | None) -> None:
    """Give `found` the worse verdict of the two modes, with the limits of both."""
    verdict = max(found["verdict"], second["verdict"], key=BEST_FIRST.index)
    findings, limits = [], []
    for each in (found, second):
        specular = str(specular_of(each["conditions"]))
        limits += [
            one | {"label": f"{one['label']} {specular}", "specular": specular} for one in each["limits"]
        ]
        if each["verdict"] == verdict:
            findings += [_in_mode(specular, finding) for finding in findings_of(each)]
            if gloss and specular == "SCE":
                findings.insert(0, gloss)
    found["limits"], found["verdict"] = cast(Any, limits), verdict
    found["passed"] = None if verdict == "unjudged" else verdict != "fail"
    found["notes"] = [*dict.fromkeys(found["notes"] + second["notes"])]
    explain(found, findings)


def _assess_mode(
    nm: Sequence[float],
    mode: ModeReadings,
    viewing: Viewing,
    standard: Standard | AutoStandard | None,
    max_spread: float | None,
    from_file: bool,
) -> tuple[Assessment, list[ModeSpectrum]]:
    def mean(readings: Sequence[Any], **how: Any) -> Assessment:
        how |= {"viewing": viewing, "conditions": mode.conditions}
        if len(readings) > 1:
            return assess_average(nm, readings, max_spread=max_spread, **how)
        return assess(nm, readings, from_file=from_file, **how)[0]

    if not mode.over_black:
        found = mean(mode.readings, standard=standard)
        return found, [_spectrum(found, {})]
    black = mean(mode.over_black)
    is_sound = black["verdict"] != "invalid"
    found = mean(
        mode.readings, standard=standard, over_black=black["spectrum"]["reflectance"] if is_sound else None
    )
    if not is_sound:
        explain(found, [each for each in findings_of(found) if each.code != "opacity_needs_pair"])
        found = invalidate(found, Finding("over_black", finding=black["findings"][0]))
    elif found["verdict"] != "invalid":
        found = _with_opacity_vetted(found)
    return found, [_spectrum(found, {"backing": "white"}), _spectrum(black, {"backing": "black"})]


def _spectrum(assessment: Assessment, more: Mapping[str, str]) -> ModeSpectrum:
    return cast(ModeSpectrum, {"conditions": {**assessment["conditions"], **more}, **assessment["spectrum"]})


def _with_opacity_vetted(found: Assessment) -> Assessment:
    opacity, Y = found["indices"]["opacity"] or 0.0, float(_XYZ(found)[1])
    least = next((limit["min"] for limit in found["limits"] if limit["key"] == "opacity"), None) or 0
    # Read in the wrong order, 95 % shows as 105 %, which a lower limit would pass.
    would_fail = opacity > 100 and least > 100 * 100 / opacity
    if would_fail or Y * (opacity / 100 - 1) > MOST_Y_GAINED_OVER_BLACK:
        return invalidate(found, Finding("lighter_over_black", value=opacity))
    if Y < DARKEST_Y_FOR_OPACITY:
        found["notes"].append(
            "The sample is dark (Y is below 15), so a small error moves its opacity a long way"
        )
    return found
