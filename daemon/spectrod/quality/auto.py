"""`standard: auto`: find the standard that a sample was meant to match."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spectrod import colour
from spectrod.quality.appearance import Appearance, SpectralCurves
from spectrod.quality.findings import Finding
from spectrod.quality.result import Assessment
from spectrod.quality.spectra import Floats
from spectrod.quality.standard import Standard
from spectrod.quality.viewing import Viewing

NEAR = 5.0
"""ΔE00. A sample further than this from every standard is something else, or the wrong panel."""
# The second nearest must be further by both of these; a bad batch of it could otherwise pass as the nearest.
CLEAR_BY = 0.3
CLEAR_BY_FACTOR = 1.5


class _Group(NamedTuple):
    """Standards with one viewing and one mode, which a single array operation can search."""

    standards: list[Standard]
    Lab: Floats


class AutoStandard:
    """A choice among standards by ΔE00, each under its own viewing. Retired ones take no part."""

    def __init__(self, standards: Iterable[Standard]) -> None:
        self.standards = tuple(standard for standard in standards if not standard.definition.retired)
        self._by_viewing: dict[str, AutoStandard] = {}

    def under(self, viewing: Viewing) -> "AutoStandard":
        """Return the choice among the standards of one viewing."""
        if (name := str(viewing)) not in self._by_viewing:
            self._by_viewing[name] = AutoStandard(
                each for each in self.standards if str(each.viewing) == name
            )
        return self._by_viewing[name]

    def chosen_in(self, assessment: Assessment) -> Standard | None:
        """Return the standard that an assessment by this choice was judged by."""
        used = assessment["standard"]
        return next((one for one in self.standards if one.name == used["name"]), None) if used else None

    @cached_property
    def _groups(self) -> list[_Group]:
        grouped = defaultdict(list)
        for standard in self.standards:
            for mode in standard.modes:
                key = mode.definition.conditions, mode.definition.aperture_waiver
                grouped[mode.viewing, *key, len(standard.modes), mode is standard].append(mode)
        groups = []
        for members in grouped.values():
            XYZ = np.array([member.appearance.XYZ for member in members])
            whites = np.array([member.appearance.white for member in members])
            groups.append(_Group(members, colour.to_lab(XYZ, whites)))
        return groups

    def choose(
        self, sample: SpectralCurves | Appearance, conditions: Mapping[str, Any]
    ) -> Standard | Finding:
        """Return the standard for one sound sample, or the reason why there is none.

        A colour without a spectrum must be for the viewing of every standard.
        """
        same_mode: list[tuple[float, Standard]] = []
        other_mode: list[tuple[float, Standard]] = []
        for standards, Lab in self._groups:
            whole = standards[0].whole or standards[0]
            if whole.in_mode(conditions) is not standards[0]:
                continue
            viewing = standards[0].viewing
            seen = (
                sample
                if isinstance(sample, Appearance)
                else sample.under(viewing.illuminant, viewing.observer)
            )
            distances = colour.delta_e_2000(Lab, seen.Lab)
            two_nearest = np.argpartition(distances, 1)[:2] if len(standards) > 1 else [0]
            found = other_mode if standards[0].mismatches(conditions) else same_mode
            found += [(float(distances[index]), standards[index]) for index in two_nearest]
        # A near standard of another mode is better than none: judging by it tells the operator what is wrong.
        for found in (same_mode, other_mode):
            found.sort(key=lambda one: one[0])
            if found and found[0][0] <= NEAR:
                return _unless_ambiguous(found) if found is same_mode else found[0][1]
        if not self.standards:
            return Finding("no_standards")
        distance, nearest = min(same_mode + other_mode, key=lambda one: one[0])
        return Finding("no_standard_near", name=nearest.name, de2000=distance)


def _unless_ambiguous(found: list[tuple[float, Standard]]) -> Standard | Finding:
    (distance, nearest), *others = found
    if others and others[0][0] < max(distance + CLEAR_BY, distance * CLEAR_BY_FACTOR):
        return Finding(
            "two_standards_near",
            name=nearest.name,
            de2000=distance,
            other=others[0][1].name,
            other_de2000=others[0][0],
        )
    return nearest
