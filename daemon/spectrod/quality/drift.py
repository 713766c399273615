"""Noticing that a colour is on the move while it still passes."""

import math
from dataclasses import dataclass

from typing_extensions import TypedDict

from spectrod.quality.charts import D2, EWMA_WEIGHT
from spectrod.quality.result import Assessment
from spectrod.quality.tolerance import LABELS

FEWEST_READINGS = 10
MEMORY = 200
"""The usual level and scatter are those of about this many readings."""
WARN_SIGMAS = 3.3
"""Wider than a single chart's 3, because three axes are watched at once."""
CALM_SIGMAS = 1.0
WORTH_WARNING = 1 / 3
"""The share of the limit that must be in use. A precise line shows shifts that are real but harmless."""
_LEAST_SIGMA = 0.005  # So that the least shift to be warned of still shows in two decimals.
_EWMA_SIGMA = math.sqrt(EWMA_WEIGHT / (2 - EWMA_WEIGHT))
_DIRECTIONS = {"dL": ("darker", "lighter"), "da": ("greener", "redder"), "db": ("bluer", "yellower")}


class Shift(TypedDict):
    """One axis that has moved away from the standard: from its `usual` level to its `recent` one."""

    key: str
    direction: str
    usual: float
    recent: float


class Drift(TypedDict):
    """`used` is the recent share of the tightest limit."""

    reason: str
    shifts: list[Shift]
    used: float


@dataclass
class _Axis:
    recent: float = 0.0
    usual: float = 0.0
    step: float = 0.0
    last: float = 0.0

    def add(self, value: float, count: int) -> None:
        self.recent += max(EWMA_WEIGHT, 1 / count) * (value - self.recent)
        self.usual += (value - self.usual) / min(count, MEMORY)
        if count > 1:
            self.step += (abs(value - self.last) - self.step) / min(count - 1, MEMORY)
        self.last = value

    def sigmas_away(self) -> float:
        """Return how far the recent level has moved away from the standard; below 0 if towards it.

        Of a move that crosses the standard, only the part beyond it counts.
        """
        sigma = max(self.step / D2, _LEAST_SIGMA) * _EWMA_SIGMA
        start = max(math.copysign(1, self.recent) * self.usual, 0)
        return (abs(self.recent) - start) / sigma


class DriftDetector:
    """EWMA tests on ΔL*, Δa* and Δb* of one standard's results. It warns once for each excursion."""

    def __init__(self) -> None:
        self._axes = {key: _Axis() for key in _DIRECTIONS}
        self._count = 0
        self._used = 0.0
        self._warned = False

    def observe(self, assessment: Assessment) -> Drift | None:
        """Take the next result. One that did not pass has its own alarm, and would only blur the picture."""
        difference = assessment["difference"]
        if not (assessment["passed"] and difference):
            return None
        self._count += 1
        values = difference["dL"], difference["da"], difference["db"]
        for axis, value in zip(self._axes.values(), values, strict=True):
            axis.add(value, self._count)
        used = max(limit["used"] or 0 for limit in assessment["limits"])
        self._used += max(EWMA_WEIGHT, 1 / self._count) * (used - self._used)

        away = {key: axis.sigmas_away() for key, axis in self._axes.items()}
        furthest = max(away.values())
        if self._warned:
            self._warned = furthest > CALM_SIGMAS
        elif self._count >= FEWEST_READINGS and furthest > WARN_SIGMAS and self._used >= WORTH_WARNING:
            self._warned = True
            return self._describe([key for key, sigmas in away.items() if sigmas > WARN_SIGMAS])
        return None

    def _describe(self, moved: list[str]) -> Drift:
        shifts = [
            Shift(
                key=key,
                direction=_DIRECTIONS[key][axis.recent > 0],
                usual=round(axis.usual, 3) + 0,
                recent=round(axis.recent, 3) + 0,
            )
            for key, axis in self._axes.items()
            if key in moved
        ]
        ways = ", ".join(f"{one['direction']} ({LABELS[one['key']]} {one['recent']:+.2f})" for one in shifts)
        reason = f"drifting {ways}: samples still pass, and use {100 * self._used:.0f} % of the limit"
        return {"reason": reason, "shifts": shifts, "used": round(self._used, 3)}
