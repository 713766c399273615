from itertools import islice

import numpy as np
import pytest

from spectrod.quality.drift import DriftDetector
from spectrod.quality.judge import assess
from spectrod.quality.viewing import Viewing
from spectrod_simulators.line import Line
from tests.support.judging import BRICK, NM, standard


def warnings(differences, limit=1.0):
    """Return the warnings, by position, for a run of (ΔL*, Δa*, Δb*) under a limit on ΔE*ab."""
    detector, found = DriftDetector(), {}
    for at, (dL, da, db) in enumerate(np.asarray(differences).tolist()):
        used = (dL**2 + da**2 + db**2) ** 0.5 / limit
        result = {
            "passed": used <= 1,
            "difference": {"dL": dL, "da": da, "db": db},
            "limits": [{"used": used}],
        }
        if drift := detector.observe(result):
            found[at] = drift
    return found


def noise(count, sigma=0.05, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, (count, 3))


def ramp(count, to):
    return np.linspace((0, 0, 0), to, count)


@pytest.mark.parametrize("sigma", [0, 0.05])
@pytest.mark.parametrize("count", [25, 300, 3000])
def test_a_ramp_of_any_slope_is_told_while_it_passes(sigma, count):
    found = warnings(ramp(count, (0, 0, -1)) + noise(count, sigma))
    assert min(found) < 0.6 * count
    assert "bluer (Δb* -0." in found[min(found)]["reason"]


def test_one_warning_for_each_excursion_and_none_for_the_way_back():
    out = ramp(60, (0.9, 0, 0))
    found = warnings(np.vstack([out * 0, out, out[::-1], out * 0, -out]) + noise(300, 0.03))
    assert [[shift["direction"] for shift in drift["shifts"]] for drift in found.values()] == [
        ["lighter"],
        ["darker"],
    ]


def test_an_axis_that_comes_back_to_the_standard_is_not_named_for_crossing_it():
    steady = np.tile((-0.3, 0.3, 0), (100, 1))
    found = warnings(
        np.vstack([steady, np.tile((0.004, 0.3, 0), (25, 1)), np.tile((0.004, 0.8, 0), (20, 1))])
    )
    assert [[shift["direction"] for shift in drift["shifts"]] for drift in found.values()] == [["redder"]]


def test_a_shift_too_small_to_print_is_not_drift():
    assert warnings(np.vstack([np.tile((0, 0.5, 0), (300, 1)), np.tile((0.004, 0.5, 0), (30, 1))])) == {}


def test_a_real_but_harmless_shift_and_a_wrong_panel_are_not_drift():
    assert warnings(ramp(200, (0.25, 0, 0)) + noise(200, 0.01)) == {}
    assert warnings(np.vstack([noise(50), [(30, 20, 5)] * 3, noise(50)])) == {}


@pytest.mark.parametrize(("offset", "sigma"), [(0, 0.3), (0.3, 0.1)], ids=["barely capable", "off target"])
@pytest.mark.parametrize("length", [30, 2000])
def test_a_steady_line_with_three_independent_axes_warns_less_than_once_in_300(offset, sigma, length):
    runs = range(12_000 // length)
    assert sum(len(warnings(offset + noise(length, sigma, seed))) for seed in runs) < 12_000 / 300


def test_on_the_simulated_line_the_warning_comes_long_before_the_drift_fails():
    target = standard(BRICK, {"delta_c": 2})
    for seed in range(5):
        results = assess(NM, list(islice(Line(seed=seed), 170)), viewing=Viewing(), standard=target)
        detector = DriftDetector()
        warned = next(at for at, result in enumerate(results) if detector.observe(result))
        assert results[warned]["passed"]
        assert np.median([one["difference"]["delta_c"] for one in results[warned : warned + 15]]) < 1.6
