"""How early the drift warning comes on the simulated line, and how often it fires on a steady one.

It is seeded, so the figures do not depend on the machine.
"""

from itertools import islice

import numpy as np
from rich.progress import track

from spectrod.quality.definition import SpectrumDefinition, StandardDefinition
from spectrod.quality.drift import DriftDetector
from spectrod.quality.judge import assess
from spectrod.quality.result import Assessment
from spectrod.quality.standard import Standard
from spectrod.quality.tolerance import Tolerance
from spectrod.quality.viewing import Viewing
from spectrod_simulators.line import PRODUCTS, WAVELENGTHS_NM, Line

DRIFTING_READINGS = 200
DRIFTING_LIMITS = (1.5, 2.0)  # The line is corrected before it reaches 3.
STEADY_READINGS = 1000
STEADY_LIMITS = (0.6, 1.0, 2.0, 3.0)
LEVEL_OF = 9  # The median of this many readings tells the line's level from a bad batch of three.


def judged(product: str, spectra: list[list[float]], limit: float) -> list[Assessment]:
    spectrum = SpectrumDefinition.of(WAVELENGTHS_NM, PRODUCTS[product].reflectance())
    definition = StandardDefinition(spectrum=spectrum, tolerance=Tolerance(delta_c=limit))
    standard = Standard.build(product, definition, Viewing())
    return assess(WAVELENGTHS_NM, spectra, viewing=Viewing(), standard=standard)


def warnings_at(assessments: list[Assessment]) -> list[int]:
    detector = DriftDetector()
    return [at for at, assessment in enumerate(assessments) if detector.observe(assessment)]


def readings_early(assessments: list[Assessment], limit: float) -> int | None:
    """Return how long before the first failure that is due to drift the warning came; 0 if it did not.

    That failure is the first at which the line's level is over two thirds of the limit, and which is not one
    of a bad batch. None if there is no such failure.
    """
    delta_c = np.array([one["limits"][0]["value"] for one in assessments], dtype=float)
    for at in range(LEVEL_OF, len(delta_c)):
        level = np.median(delta_c[at - LEVEL_OF : at])
        if limit < delta_c[at] < level + 1 and level > limit * 2 / 3:
            # The warning that counts is the last one: an earlier one may belong to a bad batch.
            earlier = [warned for warned in warnings_at(assessments) if warned < at]
            return at - earlier[-1] if earlier else 0
    return None


def print_tables(*, seeds_each: int = 25) -> None:
    runs = list(PRODUCTS) * seeds_each
    leads: dict[float, list[int]] = {limit: [] for limit in DRIFTING_LIMITS}
    false_warnings = dict.fromkeys(STEADY_LIMITS, 0)
    for seed, product in enumerate(track(runs, "Running the line", transient=True)):
        drifting = list(islice(Line(product, seed=seed), DRIFTING_READINGS))
        for limit in DRIFTING_LIMITS:
            if (lead := readings_early(judged(product, drifting, limit), limit)) is not None:
                leads[limit].append(lead)
        steady = list(islice(Line(product, seed=seed, steady=True), STEADY_READINGS))
        for limit in STEADY_LIMITS:
            false_warnings[limit] += len(warnings_at(judged(product, steady, limit)))

    print("| Drifting line, Δc limit | Runs | Warned in time | Readings early, median | Middle 80 % |")
    print("|---|---|---|---|---|")
    for limit, found in leads.items():
        low, median, high = np.percentile(found, (10, 50, 90)).round().astype(int)
        print(f"| {limit:g} | {len(found)} | {np.count_nonzero(found)} | {median} | {low} to {high} |")
    print("\n| Steady line, Δc limit | Readings | Warnings | Rate |\n|---|---|---|---|")
    readings = len(runs) * STEADY_READINGS
    for limit, count in false_warnings.items():
        print(f"| {limit:g} | {readings} | {count} | {f'1 in {readings // count}' if count else 'none'} |")
