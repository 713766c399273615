import itertools
import warnings

import numpy as np
import pytest

from spectrod.quality.definition import StandardDefinition
from spectrod.quality.standard import Standard
from spectrod.quality.viewing import Viewing
from spectrod.web.views import diagram
from spectrod.web.views.ellipse import ellipse_view, local_map
from spectrod_drivers import Reading

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import colour as oracle

NM = list(range(400, 701, 10))
RED = np.interp(NM, [400, 560, 620, 700], [0.07, 0.08, 0.33, 0.36])
MEASURE = "/api/instruments/bench/measure"


def standard_at(x, y, **tolerance):
    given = {"xyY": [x, y, 20], "colour": {"illuminant": "D65", "observer": 2}, "tolerance": tolerance}
    return Standard.build("test", StandardDefinition.model_validate(given), Viewing())


def oracle_XYZ(reflectance, lamp):
    spectrum = oracle.SpectralDistribution(reflectance, NM)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return oracle.sd_to_XYZ(spectrum, illuminant=oracle.SDS_ILLUMINANTS[lamp], method="ASTM E308") / 100


def oracle_Lab(reflectance, lamp):
    return oracle.XYZ_to_Lab(oracle_XYZ(reflectance, lamp), oracle.XYZ_to_xy(oracle_XYZ(np.ones(31), lamp)))


@pytest.fixture
def lab(serving):
    """A station with the standard `red`. `lab.measure(spectrum)` returns the picture of a new result."""
    red = {"spectrum": {"nm": NM, "percent": (100 * RED).tolist()}, "tolerance": {"delta_c": 3}}
    bench = {"driver": "simulator", "trigger": "command", "standard": "red"}
    client = serving(standards={"red": red}, instruments={"bench": bench})

    def measure(reflectance, lot="A"):
        client.station.worker("bench").driver.measure = lambda: Reading(nm=NM, reflectance=list(reflectance))
        client.post("/api/instruments/bench/job", json={"lot": lot})
        return client.get(f"/page/picture/{client.post(MEASURE).json()['result']['id']}").json()

    client.measure = measure
    return client


def test_the_ellipse_is_macadams_own_at_one_of_his_centres():
    # MacAdam (1942), at x 0.305, y 0.323: semi-axes 0.0023 and 0.0009, at 58°.
    dx, dy = ellipse_view(standard_at(0.305, 0.323))["outline"]
    radii = np.hypot(dx, dy)
    assert (radii.max(), radii.min()) == pytest.approx((0.0023, 0.0009), rel=0.01)
    assert np.degrees(np.arctan2(dy, dx))[radii.argmax()] % 180 == pytest.approx(58, abs=1)


def test_the_local_map_leans_and_scales_the_y_axis_as_macadam_prescribes():
    g11, g12, g22 = 372_500, -241_000, 368_000
    x_axis, y_axis = local_map((g11, g12, g22))
    assert x_axis == pytest.approx([g11**0.5, 0])
    assert np.hypot(*y_axis) == pytest.approx(g22**0.5)
    assert y_axis[0] / np.hypot(*y_axis) == pytest.approx(g12 / (g11 * g22) ** 0.5)


def test_directions_are_named_as_cielab_would_name_them():
    round_in_xy = {"ellipse": {"major": 0.002, "minor": 0.002, "angle": 0}}
    directions = ellipse_view(standard_at(0.45, 0.35, **round_in_xy))["directions"]

    def change(name):
        turn = np.radians(directions[name])
        moved = [0.45 + 1e-4 * np.cos(turn), 0.35 + 1e-4 * np.sin(turn), 0.2]
        before, after = (oracle.XYZ_to_Lab(oracle.xyY_to_XYZ(xyY)) for xyY in ([0.45, 0.35, 0.2], moved))
        return (after - before)[1:] / np.hypot(*(after - before)[1:])

    for name, unit in {"redder": (1, 0), "greener": (-1, 0), "yellower": (0, 1), "bluer": (0, -1)}.items():
        assert change(name) == pytest.approx(unit, abs=0.02)
    assert directions["stronger"] == pytest.approx(
        np.degrees(np.arctan2(0.35 - 0.329, 0.45 - 0.3127)), abs=0.2
    )
    assert "stronger" not in ellipse_view(standard_at(0.3127, 0.329))["directions"]


def test_a_points_place_and_lightness_make_up_its_delta_c(lab):
    picture = lab.measure(RED * np.linspace(1.03, 1.01, 31))
    difference = picture["result"]["difference"]
    light = 100 * difference["dY_relative"]
    assert np.linalg.norm([*picture["points"][-1]["local"], light]) == pytest.approx(
        difference["delta_c"], abs=0.01
    )
    assert np.hypot(picture["room"], light) == pytest.approx(3)


def test_the_picture_holds_only_the_lots_sound_and_comparable_samples(lab):
    lab.measure(RED)
    lab.measure(RED, lot="B")
    lab.post(f"/api/results/{lab.measure(RED)['result']['id']}/void", json={"reason": "dusty"})
    assert lab.measure(RED * np.nan)["result"]["verdict"] == "invalid"
    lab.patch("/api/standards/red", json={"limits": {"delta_c": 2}})
    assert [point["sequence"] for point in lab.measure(RED)["points"]] == [1, 5]
    assert [point["sequence"] for point in lab.measure(RED, lot=None)["points"]] == [6]
    lab.post("/api/instruments/bench/capture", json={"name": "red", "replace": True})
    lab.patch("/api/standards/red", json={"colour": {"illuminant": "A"}})
    assert [point["sequence"] for point in lab.measure(RED)["points"]] == [8]


def test_swatches_and_other_illuminants_agree_with_colour_science(lab):
    sample = RED * np.linspace(1.3, 0.9, 31)
    picture = lab.measure(sample)
    for key, spectrum in (("standard", RED), ("sample", sample)):
        shown = list(bytes.fromhex(picture["swatches"][key][1:]))
        assert shown == pytest.approx(255 * oracle.XYZ_to_sRGB(oracle_XYZ(spectrum, "D65")), abs=1)
    rows = {row["illuminant"]: row for row in lab.get("/page/lamps/1").json()}
    for ours, theirs in (("D65", "D65"), ("A", "A"), ("F11", "FL11")):
        expected = oracle.delta_E(oracle_Lab(RED, theirs), oracle_Lab(sample, theirs))
        assert rows[ours]["difference"]["de2000"] == pytest.approx(expected, abs=0.02)


def test_every_kind_of_standard_and_reading_can_be_shown(lab):
    numbers = {"Lab": [44, 30, 21], "tolerance": {"de2000": 1}}
    standards = {
        "2°": numbers | {"colour": {"illuminant": "C", "observer": 2}},
        "10°": numbers | {"colour": {"illuminant": "3200K", "observer": 10}},
        "short/..": {"spectrum": {"start": 380, "step": 20, "percent": [100] * 19}},
    }
    for name, definition in standards.items():
        assert lab.post("/api/standards", json={"name": name, "definition": definition}).status_code == 200
        assert lab.get("/page/standard", params={"name": name}).json()["standard"]["name"] == name
    for name, spectrum in itertools.product([*standards, "auto", None], (RED, RED * 0, RED * np.nan)):
        lab.post("/api/instruments/bench/job", json={"standard": name})
        number = lab.measure(spectrum)["result"]["sequence"]
        assert lab.get(f"/page/lamps/{number}").status_code == 200
    assert len(lab.get("/page/history").json()["rows"]) == 15
    assert set(lab.get("/page/standards").json()["places"]) == {"red", "2°", "short/.."}


def test_the_locus_passes_through_the_cies_points():
    assert diagram.locus()["marks"][520] == pytest.approx([0.0743, 0.8338], abs=1e-4)
    assert diagram.locus()["marks"][700] == pytest.approx([0.7347, 0.2653], abs=1e-4)
