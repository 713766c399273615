"""From spectra or numbers to assessments. Bad data gives `invalid` with a reason, never an exception."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from spectrod import colour
from spectrod.errors import BadInput
from spectrod.quality.appearance import Appearance, SpectralCurves
from spectrod.quality.auto import AutoStandard
from spectrod.quality.columns import USUAL_DECIMALS, components, json_numbers, to_lists
from spectrod.quality.comparison import compare
from spectrod.quality.conditions import specular_of
from spectrod.quality.findings import Finding, explain, findings_of
from spectrod.quality.result import Assessment, Conditions
from spectrod.quality.spectra import (
    DARKEST_Y,
    DECIMALS,
    HIGHEST,
    Floats,
    as_table,
    grid_problem,
    is_dark,
    screen,
)
from spectrod.quality.standard import Standard
from spectrod.quality.tolerance import LIMITS_AT_2_DEGREES, SAMPLE_SPECTRAL_LIMITS, SPECTRAL_LIMITS
from spectrod.quality.viewing import Viewing

AssessmentT = TypeVar("AssessmentT", bound=Assessment)
_WAIVED = "Measured at aperture {measured} against a standard at {standard}, under a waiver: {reason}"
_SCATTERED = "The readings scatter, by up to ΔE00 {:.2f} from their mean"
_MODE_UNSTATED = "The reading does not say whether it is SCI or SCE, and was judged by the standard's {}"


@np.errstate(all="ignore")
def assess(
    nm: ArrayLike,
    reflectance: ArrayLike,
    *,
    viewing: Viewing,
    standard: Standard | AutoStandard | None = None,
    conditions: Mapping[str, Any] | None = None,
    from_file: bool = False,
    over_black: ArrayLike | None = None,
) -> list[Assessment]:
    """Return the assessment of each row of `reflectance`, fractions of shape (N, bands).

    A standard's own viewing replaces `viewing`. With `from_file`, only 400-700 nm must be sound.
    `over_black` is a sound spectrum of the one specimen whose `reflectance` was read over white.
    Assessments of one call share their `nm`, `conditions` and `standard` objects: do not change those.
    """
    grid, table, problems = as_table(nm, reflectance)
    table = table.round(DECIMALS) + 0
    known = cast(Conditions, {key: text for key, text in (conditions or {}).items() if text})
    named = standard if isinstance(standard, Standard) else None
    viewing = named.viewing if named else viewing
    assessments = _blank(grid, table, known, viewing, named)

    if problem := grid_problem(grid, from_file=from_file):
        problems = dict.fromkeys(range(len(table)), problem) | problems
    else:
        table, bad_bands = screen(grid, table, from_file=from_file)
        dark = np.flatnonzero(is_dark(colour.tristimulus(grid, table, viewing.illuminant, viewing.observer)))
        no_light = Finding("no_light", least_Y=DARKEST_Y)
        problems = dict.fromkeys(dark.tolist(), no_light) | bad_bands | problems
    for row, problem in problems.items():
        _refuse(assessments[row], [problem])

    sound = [row for row in range(len(table)) if row not in problems]
    groups: dict[Standard | None, list[int]] = {named: sound} if sound else {}
    if isinstance(standard, AutoStandard):
        groups = defaultdict(list)
        for row in sound:
            chosen = standard.choose(SpectralCurves(grid, table[row]), known)
            if isinstance(chosen, Finding):
                _refuse(assessments[row], [chosen])
            groups[None if isinstance(chosen, Finding) else chosen].append(row)
    for target, rows in groups.items():
        # One spectrum goes as a vector: the formulas are several times quicker on scalars than on arrays.
        spectra = SpectralCurves(grid, table[rows[0]] if len(rows) == 1 else table[rows])
        own = target.viewing if target else viewing
        seen, opacity = spectra.under(own.illuminant, own.observer), None
        if over_black is not None:
            black = colour.tristimulus(grid, over_black, own.illuminant, own.observer)
            opacity = round(float(100 * black[1] / seen.XYZ[1]), USUAL_DECIMALS)
        _judge([assessments[row] for row in rows], seen, target, opacity)
        if opacity is not None:
            assessments[0].setdefault("indices", {})["opacity"] = opacity
    return assessments


@np.errstate(all="ignore")
def assess_numbers(
    space: str,
    values: ArrayLike,
    *,
    illuminant: str | colour.Illuminant | None,
    observer: int | None,
    viewing: Viewing,
    standard: Standard | AutoStandard | None = None,
    conditions: Mapping[str, Any] | None = None,
) -> list[Assessment]:
    """Return the assessment of each row of `values`, colours of shape (N, 3) in Lab, LCh, XYZ or xyY.

    `illuminant` and `observer` are those for which the numbers hold, None if nobody has said.
    `viewing` is never assumed for them: it only labels a result that has no colour.
    """
    table = np.array(values, dtype=float, ndmin=2)
    known = cast(Conditions, {key: text for key, text in (conditions or {}).items() if text})
    named = standard if isinstance(standard, Standard) else None
    assessments = _blank(np.empty(0), table[:, :0], known, named.viewing if named else viewing, named)
    own = _viewing_of_numbers(illuminant, observer)
    # Such a result has no colour, so its finding is what keeps the numbers on record.
    records = json_numbers(table)
    if not isinstance(own, Viewing):
        for assessment, numbers in zip(assessments, records, strict=True):
            _refuse(assessment, [Finding("viewing_unstated", space=space, numbers=numbers, unknown=own)])
        return assessments

    white = colour.white_point(own.illuminant, own.observer)
    XYZ = _as_XYZ(space, table, white)
    possible = np.all((XYZ >= -1e-9) & (HIGHEST * white >= XYZ), axis=1) & ~is_dark(XYZ)
    for row in np.flatnonzero(~possible).tolist():
        _refuse(assessments[row], [Finding("numbers_impossible", space=space, numbers=records[row])])
    sound = np.flatnonzero(possible).tolist()
    for rows in [[row] for row in sound] if isinstance(standard, AutoStandard) else filter(None, [sound]):
        colours = XYZ[rows[0]] if len(rows) == 1 else XYZ[rows]
        seen = Appearance(colours, white, colour.to_xyY(white)[:2], own.illuminant, own.observer)
        _judge_numbers([assessments[row] for row in rows], seen, own, standard)
    return assessments


def _viewing_of_numbers(
    illuminant: str | colour.Illuminant | None, observer: int | None
) -> Viewing | str | None:
    """Return their viewing; or the name of a lamp that is not known; or None if a part is not stated."""
    if illuminant is None or observer is None:
        return None
    try:
        return Viewing.model_validate({"illuminant": illuminant, "observer": observer})
    except ValueError:
        return str(illuminant)


def _as_XYZ(space: str, table: Floats, white: Floats) -> Floats:
    if space == "LCh":
        L, C, h = table.T
        C = np.where(C < 0, np.nan, C)
        return colour.from_lab(np.stack([L, C * np.cos(np.radians(h)), C * np.sin(np.radians(h))], 1), white)
    return (
        colour.from_lab(table, white)
        if space == "Lab"
        else colour.from_xyY(table)
        if space == "xyY"
        else table
    )


def _judge_numbers(
    assessments: list[Assessment], seen: Appearance, own: Viewing, standard: Standard | AutoStandard | None
) -> None:
    target: Standard | Finding | None
    if isinstance(standard, AutoStandard):
        alike = standard.under(own)
        # If none has this viewing, any one of them shows the operator what is wrong.
        other = standard.standards[0] if standard.standards and not alike.standards else None
        target = other or alike.choose(seen, assessments[0]["conditions"])
    else:
        target = standard
    if isinstance(target, Standard):
        target = target.in_mode(assessments[0]["conditions"])
    problem = _obstacle(target, own) if isinstance(target, Standard) else target
    _judge(assessments, seen, target if isinstance(target, Standard) and not problem else None)
    for assessment in assessments if problem else ():
        _refuse(assessment, [cast(Finding, problem)])


def _obstacle(standard: Standard, own: Viewing) -> Finding | None:
    """Return why numbers for this viewing cannot be judged by a standard."""
    if (own.illuminant, own.observer) != (standard.viewing.illuminant, standard.viewing.observer):
        return Finding("other_viewing", measured=str(own), standard=str(standard.viewing))
    tolerance = standard.tolerance
    if tolerance.illuminants:
        return Finding("needs_spectrum", illuminant=tolerance.illuminants[0].name)
    keys = (*SPECTRAL_LIMITS, *SAMPLE_SPECTRAL_LIMITS, *(LIMITS_AT_2_DEGREES if own.observer != 2 else ()))
    return next((Finding("needs_spectrum", key=key) for key in keys if getattr(tolerance, key)), None)


def assess_average(
    nm: ArrayLike,
    readings: ArrayLike,
    *,
    viewing: Viewing,
    standard: Standard | AutoStandard | None = None,
    conditions: Mapping[str, Any] | None = None,
    max_spread: float | None = None,
    over_black: ArrayLike | None = None,
) -> Assessment:
    """Return the assessment of the mean of one or more readings, with `readings` and `spread`.

    The spread is the largest ΔE00 of a reading from the mean. One bad reading makes the whole invalid.
    """
    grid, table, _ = as_table(nm, readings)
    with np.errstate(all="ignore"):
        mean = table.sum(axis=0, keepdims=True) / len(table)
    (average,) = assess(
        grid, mean, viewing=viewing, standard=standard, conditions=conditions, over_black=over_black
    )
    if isinstance(standard, AutoStandard):
        standard = standard.chosen_in(average)
    singles = assess(nm, readings, viewing=standard.viewing if standard else viewing)
    average["readings"] = [single["spectrum"]["reflectance"] for single in singles]
    average["spread"] = None
    bad = [
        Finding("bad_reading", number=number, count=len(singles), finding=single["findings"][0])
        for number, single in enumerate(singles, 1)
        if single["verdict"] == "invalid"
    ]
    if bad:
        _refuse(average, bad)
    elif average["Lab"]:
        mean_lab, *labs = (
            [lab["L"], lab["a"], lab["b"]] for one in (average, *singles) if (lab := one["Lab"])
        )
        spread = average["spread"] = round(float(colour.delta_e_2000(mean_lab, labs).max()), USUAL_DECIMALS)
        if max_spread is not None and spread > max_spread:
            return invalidate(average, Finding("readings_spread", value=spread, limit=max_spread))
        if max_spread is None and spread > scatter_limit(standard):
            average["notes"] = [*average["notes"], _SCATTERED.format(spread)]
    return average


def scatter_limit(standard: Standard | None) -> float:
    """Return the ΔE00 from their mean past which readings are warned of, if the job sets no limit."""
    tolerance = standard and standard.tolerance
    limits = (tolerance.de2000, tolerance.cmc, tolerance.de94, tolerance.de76) if tolerance else ()
    return min([1.0, *filter(None, limits)])


def invalidate(assessment: AssessmentT, finding: Finding) -> AssessmentT:
    """Return a copy that is `invalid` for this reason, and for any that it already was."""
    copy = cast(AssessmentT, dict(assessment))
    _refuse(copy, [finding, *(findings_of(assessment) if assessment["verdict"] == "invalid" else [])])
    return copy


def _refuse(assessment: Assessment, findings: list[Finding]) -> None:
    assessment.update({"verdict": "invalid", "passed": False, "limits": []})
    explain(assessment, findings)


@lru_cache(maxsize=16)
def _listed(grid: bytes) -> tuple[float, ...]:
    """Return wavelengths for JSON: 400 rather than 400.0, and 0 for one that is not a number."""
    nm = np.nan_to_num(np.frombuffer(grid), posinf=0, neginf=0)
    return tuple(int(one) if one.is_integer() and abs(one) < 1e9 else one for one in nm.tolist())


def _blank(
    grid: Floats, table: Floats, conditions: Conditions, viewing: Viewing, standard: Standard | None
) -> list[Assessment]:
    nm = list(_listed(grid.tobytes()))
    return [
        {
            "conditions": conditions,
            "spectrum": {"nm": nm, "reflectance": reflectance},
            "illuminant": viewing.illuminant.name,
            "observer": viewing.observer,
            "XYZ": None,
            "xy": None,
            "Lab": None,
            "LCh": None,
            "xy_1931": None,
            "dominant_nm": None,
            "complementary_nm": None,
            "excitation_purity": None,
            "standard": standard.reference if standard else None,
            "difference": None,
            "limits": [],
            "verdict": "unjudged",
            "passed": None,
            "reasons": [],
            "findings": [],
            "notes": [],
        }
        for reflectance in json_numbers(table)
    ]


def _judge(
    assessments: Sequence[Assessment],
    seen: Appearance,
    standard: Standard | None,
    opacity: float | None = None,
) -> None:
    _describe(assessments, seen)
    if standard is None:
        return
    conditions = assessments[0]["conditions"]
    standard = standard.in_mode(conditions)
    problems = standard.mismatches(conditions)
    waiver = None if problems else standard.waiver(conditions)
    for assessment in assessments:
        assessment["standard"] = standard.reference
        if waiver:
            assessment["waiver"] = waiver
            assessment["notes"].insert(0, _WAIVED.format_map(waiver))
        if standard.definition.other_mode and not specular_of(conditions):
            assessment["notes"].append(_MODE_UNSTATED.format(specular_of(standard.conditions)))
    if not problems:
        try:
            compare(standard, seen, assessments, opacity)
        except BadInput as error:  # A standard that is black under another lamp, or over the shared range.
            problems = [Finding("not_comparable", detail=str(error).rstrip("."))]
    if opacity is None and standard.limits_opacity:
        problems.append(Finding("opacity_needs_pair"))
    for assessment in assessments if problems else ():
        _refuse(assessment, problems)


def _describe(assessments: Sequence[Assessment], seen: Appearance) -> None:
    """Fill in each sample's own colour."""
    in_1931 = seen.in_1931.xyY.T if seen.in_1931 else seen.xyY.T * np.nan
    LCh = colour.to_lch(seen.Lab).T
    columns = components("XYZ", seen.XYZ) | components("xy", seen.xyY[..., :2]) | components("Lab", seen.Lab)
    columns |= {"x_1931": in_1931[0], "y_1931": in_1931[1], "C": LCh[1], "h": LCh[2], **seen.wavelength}
    for assessment, row in zip(assessments, to_lists(columns), strict=True):
        X, Y, Z, x, y, L, a, b, x_1931, y_1931, C, h, dominant_nm, complementary_nm, purity = row
        assessment["illuminant"], assessment["observer"] = seen.lamp.name, seen.observer
        assessment["XYZ"] = {"X": X, "Y": Y, "Z": Z}
        assessment["xy"] = {"x": x, "y": y}
        assessment["Lab"] = {"L": L, "a": a, "b": b}
        assessment["LCh"] = {"L": L, "C": C, "h": h % 360 if C else 0.0}
        assessment["xy_1931"] = None if x_1931 is None else {"x": x_1931, "y": y_1931}
        assessment["dominant_nm"], assessment["complementary_nm"] = dominant_nm, complementary_nm
        assessment["excitation_purity"] = purity
    for index, limit in seen.beyond_limit().items():
        assessments[index]["notes"].append(
            f"Y is above the MacAdam limit of {limit:.1f} for this chromaticity: "
            "the sample is fluorescent, or the calibration is wrong"
        )
