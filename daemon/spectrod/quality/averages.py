"""The single readings of an average: how each differs from the standard, and from their mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import TypedDict

from spectrod import colour
from spectrod.quality.auto import AutoStandard
from spectrod.quality.columns import USUAL_DECIMALS
from spectrod.quality.judge import assess, assess_average, scatter_limit
from spectrod.quality.standard import Standard
from spectrod.quality.viewing import Viewing


class SingleReading(TypedDict):
    """It has no verdict: only the mean is judged. A figure is null where it cannot be computed."""

    difference: dict[str, float | None] | None
    from_mean: float | None
    """ΔE00 from the mean of the readings so far."""
    strays: bool
    problem: str | None
    """Why the reading is invalid."""


def single_readings(
    nm: ArrayLike,
    readings: ArrayLike,
    *,
    viewing: Viewing,
    standard: Standard | AutoStandard | None,
    conditions: Mapping[str, Any],
    max_spread: float | None,
) -> list[SingleReading]:
    mean = assess_average(nm, readings, viewing=viewing, standard=standard, conditions=conditions)
    if isinstance(standard, AutoStandard):
        standard = standard.chosen_in(mean)
    limit = max_spread or scatter_limit(standard)
    rows = []
    for single in assess(nm, readings, viewing=viewing, standard=standard, conditions=conditions):
        from_mean = None
        if mean["Lab"] and single["Lab"] and mean["spread"] is not None:
            labs = np.array([list(mean["Lab"].values()), list(single["Lab"].values())])
            from_mean = round(float(colour.delta_e_2000(*labs)), USUAL_DECIMALS)
        awaits_black = [each["code"] for each in single["findings"]] == ["opacity_needs_pair"]
        is_invalid = single["verdict"] == "invalid" and not awaits_black
        difference: Any = None if is_invalid else single["difference"]
        rows.append(
            SingleReading(
                difference=difference,
                from_mean=from_mean,
                strays=from_mean is not None and from_mean > limit,
                problem=single["reasons"][0] if is_invalid else None,
            )
        )
    return rows
