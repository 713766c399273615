"""The indices that a standard asks to have reported or limited."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, NamedTuple, Protocol, get_args

import numpy as np
from numpy.typing import NDArray

from spectrod import colour
from spectrod.quality.appearance import Appearance, SpectralCurves
from spectrod.quality.columns import Row, components, to_rows
from spectrod.quality.conditions import parse_mode
from spectrod.quality.spectra import Floats
from spectrod.quality.tolerance import LABELS, Tolerance

IndexName = Literal[
    "whiteness",
    "tint",
    "yellowness",
    "strength",
    "hunter_lab",
    "luv",
    "din99",
    "weighted_strength",
    "de_adjusted",
    "staining",
    "colour_change",
    "brightness",
    "inconstancy",
    "opacity",
]

REPORTED_WITH = {name: name for name in get_args(IndexName)} | {
    "tint": "whiteness",
    "de_hunter": "hunter_lab",
    "de_uv": "luv",
    "de99": "din99",
}
"""The index that each name in `indices` or in a tolerance brings into the result."""


class _Ranged(Protocol):
    @property
    def valid(self) -> NDArray[np.bool_]: ...
    @property
    def valid_range(self) -> str: ...


class IndexRow(NamedTuple):
    """One sample's indices, and the valid range, in words, of each one that is outside it."""

    values: Row
    outside: dict[str, str]

    def notes(self) -> list[str]:
        return [
            f"{LABELS[key]} is outside its valid range ({valid_range})"
            for key, valid_range in self.outside.items()
            if key != "tint"
        ]


def index_rows(
    wanted: Collection[str], sample: Appearance, pair: tuple[Appearance, Appearance], tolerance: Tolerance
) -> list[IndexRow]:
    """Return the indices of each sample. `pair` is standard and sample over the range that they share."""
    rows = [IndexRow({}, {}) for _ in range(sample.XYZ.size // 3)]
    for columns, found in _numbers(wanted, sample, pair, tolerance):
        for row, values, valid in zip(rows, to_rows(columns), np.ravel(found.valid).tolist(), strict=True):
            row.values.update(values)
            if not valid:
                row.outside.update(dict.fromkeys(values, found.valid_range))
    for key, letters, to_space in (
        ("hunter_lab", "Lab", colour.to_hunter_lab),
        ("luv", "Luv", colour.to_luv),
        ("din99", "Lab", _to_din99),
    ):
        if key in wanted:
            points = to_rows(components(letters, to_space(sample.XYZ, sample.white)))
            for row, point in zip(rows, points, strict=True):
                row.values[key] = None if None in point.values() else point
    for key, scale in (("staining", colour.staining_grade), ("colour_change", colour.colour_change_grade)):
        if key in wanted:
            _add(rows, {key: scale(pair[0].Lab, pair[1].Lab).grade})
    if "brightness" in wanted and sample.spectra:
        _add(rows, {"brightness": colour.iso_brightness(sample.spectra.nm, sample.spectra.reflectance)})
    if "inconstancy" in wanted and (own := sample.spectra):
        by_lamp = {
            lamp.name: colour.inconstancy(own.nm, own.reflectance, lamp, observer=sample.observer)
            for lamp in tolerance.metamerism_illuminants
        }
        _add(rows, {"inconstancy": np.max(list(by_lamp.values()), axis=0)})
        for row, values in zip(rows, to_rows(by_lamp), strict=True):
            row.values["inconstancy_under"] = values
    return rows


def index_cautions(wanted: Collection[str], sample: Appearance, conditions: Mapping[str, Any]) -> list[str]:
    """Return where these indices were not taken as their standards prescribe."""
    cautions = []
    if ("staining" in wanted or "colour_change" in wanted) and (sample.lamp.name, sample.observer) != (
        "D65",
        10,
    ):
        cautions.append("ISO 105 grades are for D65 and 10°. These are for another illuminant or observer")
    if "brightness" in wanted and "d/0" not in parse_mode(conditions).get("geometry", ()):
        cautions.append(
            "ISO brightness needs the geometry d/0. Compare this value only with the same instrument's"
        )
    return cautions


def _add(rows: list[IndexRow], columns: dict[str, Floats]) -> None:
    for row, values in zip(rows, to_rows(columns), strict=True):
        row.values.update(values)


def _to_din99(XYZ: Floats, white: Floats) -> Floats:
    return colour.to_din99(colour.to_lab(XYZ, white))


def _numbers(
    wanted: Collection[str], sample: Appearance, pair: tuple[Appearance, Appearance], tolerance: Tolerance
) -> Iterator[tuple[dict[str, Floats], _Ranged]]:
    if "whiteness" in wanted:
        white = colour.whiteness(sample.XYZ, sample.lamp, sample.observer)
        yield {"whiteness": white.whiteness, "tint": white.tint}, white
    if "yellowness" in wanted:
        yellow = colour.yellowness(sample.XYZ, sample.lamp, sample.observer)
        yield {"yellowness": yellow.yellowness}, yellow
    target, batch = pair[0].spectra, pair[1].spectra
    if "strength" in wanted and target and batch:
        on_batch_grid = np.interp(batch.nm, target.nm, target.reflectance)
        strength = colour.colour_strength(
            batch.nm, on_batch_grid, batch.reflectance, method=tolerance.strength_method
        )
        yield {"strength": strength.percent}, strength
    if ("weighted_strength" in wanted or "de_adjusted" in wanted) and target and batch:
        on_batch_grid = np.interp(batch.nm, target.nm, target.reflectance)
        lamp, observer = sample.lamp, sample.observer
        strength = colour.weighted_strength(batch.nm, on_batch_grid, batch.reflectance, lamp, observer)
        columns: dict[str, Floats] = {"weighted_strength": strength.percent}
        if "de_adjusted" in wanted:
            adjusted = SpectralCurves(
                batch.nm, colour.at_standard_strength(batch.reflectance, strength.percent)
            )
            columns["de_adjusted"] = colour.delta_e_76(pair[0].Lab, adjusted.under(lamp, observer).Lab)
        yield columns, strength
