import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spectrod import colour
from spectrod.errors import Refused

NM = np.arange(400, 701, 10)
PAPER = np.array([[84.0, 88.0, 99.0], [80.5, 85.0, 88.0]])


@pytest.mark.parametrize("illuminant", ["C", "D65"])
@pytest.mark.parametrize("observer", [2, 10])
def test_whiteness_and_yellowness_agree_with_colour_science(science, cmfs, illuminant, observer):
    name, white_xy = cmfs[observer].name, science.XYZ_to_xy(colour.white_point(illuminant, observer))
    theirs = science.colorimetry.whiteness_CIE2004(science.XYZ_to_xy(PAPER), PAPER[:, 1], white_xy, name)
    assert_allclose(colour.whiteness(PAPER, illuminant, observer)[:2], theirs.T)
    coefficients = science.colorimetry.YELLOWNESS_COEFFICIENTS_ASTME313[name][illuminant]
    theirs = science.colorimetry.yellowness_ASTME313(PAPER, coefficients)
    assert_allclose(colour.yellowness(PAPER, illuminant, observer).yellowness, theirs)


def test_whiteness_says_when_it_does_not_apply():
    white, grey, cream, green, pink = (
        [0.3100, 0.3255, 88],
        [0.3127, 0.3290, 60],
        [0.3300, 0.3500, 85],
        [0.3100, 0.3310, 88],
        [0.3160, 0.3260, 88],
    )
    found = colour.whiteness(colour.from_xyY([white, grey, cream, green, pink]))
    assert found.valid.tolist() == [True, False, False, False, False]
    assert not colour.whiteness(0.9 * colour.white_point("A"), "A").valid


def test_yellowness_says_when_it_does_not_apply():
    XYZ = colour.from_dominant_wavelength(
        [575, 475, 520, 520, 610], [0.3, 0.3, 0.02, 0.3, 0.3], 70, [0.3127, 0.329]
    )
    assert colour.yellowness(XYZ).valid.tolist() == [True, True, True, False, False]
    assert not colour.yellowness([0, 0, 0]).valid


@pytest.mark.parametrize(
    "illuminant", ["A", colour.Illuminant.from_spectrum("D65", NM, NM)], ids=["A", "a lamp"]
)
def test_yellowness_has_no_coefficients_for_other_lights(illuminant):
    found = colour.yellowness(PAPER[0], illuminant)
    assert np.isnan(found.yellowness)
    assert not found.valid


@pytest.mark.parametrize("method", ["peak", "sum"])
def test_strength_recovers_the_concentration_of_a_dye(method):
    absorption = np.array([[1], [0.8], [1.25]]) * (0.02 + 5 * np.exp(-(((NM - 540) / 40) ** 2)))
    dyeings = 1 + absorption - np.sqrt(absorption**2 + 2 * absorption)
    found = colour.colour_strength(NM, dyeings[0], dyeings, method=method)
    assert_allclose(found.percent, [100, 80, 125])
    assert found.valid.all()


def test_peak_strength_ignores_the_ultraviolet_and_fluorescence_elsewhere():
    nm, standard, sample = [360, 450, 550, 700], [0.01, 0.5, 1.3, 0.9], [0.02, 0.25, 1.4, 0.9]
    assert colour.colour_strength(nm, standard, sample).percent == pytest.approx(450)
    assert not colour.colour_strength(nm, standard, sample, method="sum").valid


@pytest.mark.parametrize(("standard", "sample"), [(1, 0.5), (0, 0.5), (0.5, -0.01), (0.5, np.nan)])
def test_strength_says_when_it_does_not_apply(standard, sample):
    assert not colour.colour_strength(NM, np.full(31, standard), np.full(31, sample)).valid


def test_munsell_neutral_and_out_of_range():
    assert colour.munsell_notation([0.3101, 0.3162, 19.27]) == "N5.0"
    for xyY in ([0.05, 0.05, 50], [0.3, 0.3, 0], [0.3, 0.3, 120], [0.4, 0.3, 0.1], [np.nan, 0.3, 20]):
        with pytest.raises(ValueError, match="outside the range"):
            colour.munsell_notation(xyY)


def test_munsell_names_the_extra_that_it_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "colour", None)
    with pytest.raises(Refused, match=r"`munsell` extra.*pip install colour-science"):
        colour.munsell_notation([0.4, 0.3, 20])
