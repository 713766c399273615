"""The samples, the record of what each instrument sent, and verdicts that owe nothing to spectrod."""

import bisect
import itertools
import math
import random
import time
import warnings
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrod_simulators import Fault, Measurement, Sample

NM = range(400, 701, 10)
NOMINAL = [round(0.2 + 0.25 / (1 + math.exp((580 - nm) / 30)), 4) for nm in NM]
LIMIT_DE2000 = 1.0
STANDARD = {
    "spectrum": {"start": NM.start, "step": NM.step, "percent": [round(100 * each, 2) for each in NOMINAL]},
    "tolerance": {"de2000": LIMIT_DE2000},
}
BAD_SHARE = 0.3
ROUNDING = 0.6e-4  # Most protocols give hundredths of a percent, or finer.
RIPPLE = 20e-4  # Random in each band, so that no two samples are alike within the rounding.


def samples(chance: random.Random) -> Iterator[Sample]:
    """Yield good and bad samples. None is so near the limit that the band spacing could decide it."""
    for number in itertools.count(1):
        shade = chance.uniform(0.065, 0.15) if chance.random() < BAD_SHARE else chance.uniform(0, 0.03)
        gain = 1 + chance.choice((-1, 1)) * shade
        yield Sample(str(number), NM, [gain * each + chance.uniform(-RIPPLE, RIPPLE) for each in NOMINAL])


def de2000(spectra: Sequence[Sequence[float]]) -> np.ndarray:
    """Return each spectrum's difference from the standard under D65 and 2°, by colour-science."""
    with warnings.catch_warnings(action="ignore"):
        import colour

        observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
        # ASTM E308 is linear, so the XYZ of each single band gives its weights.
        bands = [colour.SpectralDistribution(band, list(NM)) for band in np.eye(len(NM))]
        weights = np.array(
            [colour.sd_to_XYZ(band, observer, colour.SDS_ILLUMINANTS["D65"]) for band in bands]
        )
        white = colour.XYZ_to_xy(weights.sum(axis=0))
        lab = colour.XYZ_to_Lab(np.array([NOMINAL, *spectra]) @ weights / 100, white)
        return colour.delta_E(lab[0], lab[1:], method="CIE 2000")


@dataclass(frozen=True, slots=True)
class Sent:
    """One attempt to measure. `reflectance` is None if the unit refused."""

    time: float
    nm: Sequence[float]
    reflectance: Sequence[float] | None
    fault: Fault | None

    def at(self, nm: Sequence[float]) -> np.ndarray:
        return np.interp(nm, self.nm, self.reflectance)


class Logbook:
    """All that one simulator measured. With `by_button`, the operator may run ahead of the station."""

    def __init__(self, *, by_button: bool = False, rounding: float = ROUNDING) -> None:
        self.sent: list[Sent] = []
        self.cuts: list[float] = []
        """When its cable was pulled."""
        self._by_button = by_button
        self._rounding = rounding

    def note(self, measurement: Measurement) -> None:
        values = measurement.reflectance and array("f", measurement.reflectance)
        self.sent.append(Sent(time.time(), measurement.nm, values, measurement.fault))

    def find(self, when: float, nm: Sequence[float], reflectance: Sequence[Any], *, after: int) -> int | None:
        """Return the index of the reading behind a result; None if it is altered, repeated or out of date.

        `when` is the result's time, cut to the millisecond. `after` is the index of the result before it.
        """
        values = np.array(reflectance, dtype=float)
        end = bisect.bisect(self.sent, when + 0.001, key=lambda sent: sent.time)
        for index in reversed(range(after + 1, end)):
            sent = self.sent[index]
            if sent.reflectance and np.abs(sent.at(nm) - values).max() <= self._rounding:
                return index
            if sent.time < when and not self._by_button:  # This sample was on the port by then.
                break
        return None
