"""Files from real instruments and programs, against values computed without spectrod."""

import csv
import re

import numpy as np
import pytest

from spectrod import colour, formats
from tests.support.outside import SHARED, shared_file

EXPECTED = SHARED / "files" / "expected.csv"
ROWS = list(csv.DictReader(EXPECTED.read_text(encoding="utf-8").splitlines())) if EXPECTED.exists() else []
REPORT = "konica-minolta/GOLD.MTF"
COLOURED = [row for row in ROWS if row["first_L"] and row["file"] != REPORT]


def read(name):
    return formats.read(shared_file(f"files/{name}"))


def text_of(name):
    return shared_file(f"files/{name}").read_text(encoding="latin-1")


def labs(samples, illuminant, observer):
    XYZ = [colour.tristimulus(each.nm, each.reflectance, illuminant, observer) for each in samples]
    return colour.to_lab(XYZ, colour.white_point(illuminant, observer))


def test_the_table_of_expected_values_is_whole():
    shared_file("files/expected.csv")
    assert len(COLOURED) == 41


@pytest.mark.parametrize("row", COLOURED, ids=lambda row: row["file"])
def test_count_name_grid_and_colour(row):
    samples = read(row["file"])
    first = samples[0]
    assert len(samples) == int(row["samples"])
    assert row["first_name"] in ("", first.name)
    assert first.nm[[0, -1]] == pytest.approx([float(row["first_nm"]), float(row["last_nm"])], abs=0.001)
    assert np.interp(550, first.nm, first.reflectance) == pytest.approx(float(row["first_r550"]), abs=1e-5)
    expected = [float(row[f"first_{axis}"]) for axis in "Lab"]
    assert colour.delta_e_76(expected, labs([first], "D65", 10)[0]) < (0.05 if row["step_nm"] else 0.2)


@pytest.mark.parametrize(
    ("name", "span", "first_value"),
    [
        ("avantes/feather_1.TXT", [995.62, 2350.19], 0.2703016),
        ("jcamp/nist_sucrose_ir.jdx", [1333.512, 16642.147], 0.42201114),
    ],
)
def test_infrared_files_parse_but_have_no_colour(name, span, first_value):
    first = read(name)[0]
    assert first.nm[[0, -1]] == pytest.approx(span, abs=0.001)
    assert first.reflectance[0] == pytest.approx(first_value)
    with pytest.raises(colour.NoColour):
        colour.tristimulus(first.nm, first.reflectance)


def test_both_blocks_of_a_jcamp_file_are_read():
    # The diffuse and the total reflectance, each with a FIRSTY of its own.
    samples = read("jcamp/nist_sucrose_ir.jdx")
    assert [each.reflectance[0] for each in samples] == pytest.approx([0.42201114, 0.47145349])


def test_a_printed_report_is_refused_as_one():
    with pytest.raises(formats.FormatError, match=r"GOLD\.MTF, line 10: .*printed report"):
        read(REPORT)


def cgats_columns(name, *fields):
    text = text_of(name)
    names = re.search(r"BEGIN_DATA_FORMAT(.*?)END_DATA_FORMAT", text, re.DOTALL)[1].split()
    rows = re.search(r"BEGIN_DATA\s(.*?)END_DATA", text, re.DOTALL)[1].strip().splitlines()
    return [[float(row.split()[names.index(field)].replace(",", ".")) for field in fields] for row in rows]


@pytest.mark.parametrize(
    ("name", "within"),
    [
        ("i400_M2.txt", 0.07),
        ("printer.cie.txt", 0.03),
        ("Tuerkis7712-HolmenX60.txt", 0.03),
        ("R250715.cie", 0.04),
    ],
)
def test_cgats_agrees_with_the_vendors_lab(name, within):
    own = cgats_columns(f"cgats/{name}", "LAB_L", "LAB_A", "LAB_B")
    assert colour.delta_e_76(own, labs(read(f"cgats/{name}"), "D50", 2)).max() < within


def test_cxf_agrees_with_the_vendors_lab():
    own = np.array(
        re.findall(r"<cc:L>(.*)<.*\s*<cc:A>(.*)<.*\s*<cc:B>(.*)<", text_of("cxf/sample.cxf")), float
    )
    assert colour.delta_e_76(own, labs(read("cxf/sample.cxf"), "D50", 2)).max() < 0.13


@pytest.mark.parametrize("name", ["lemon", "musou-black"])
def test_nix_agrees_with_the_vendors_lab(name):
    headings, values = (line.split(";") for line in text_of(f"nix/{name}_nix_export.csv").splitlines()[3:5])
    own = np.array(values[headings.index("L") :][:3], float)
    assert colour.delta_e_76(own, labs(read(f"nix/{name}_nix_export.csv"), "D65", 10)).max() < 0.02


@pytest.mark.parametrize(
    ("name", "illuminant", "within"),
    [
        ("CTMAIL.QTX", "D65", 0.03),
        ("CTMAIL4.qtx", "D65", 0.02),
        ("CTMAIL7.qtx", "D65", 0.28),
        ("CARTER1.qtx", "F2", 0.08),
        ("332hs628.qtx", "F11", 0.21),
        ("file2.qtx", "F11", 0.17),
    ],
)
def test_qtx_agrees_with_the_vendors_xyz(name, illuminant, within):
    XYZ = np.array(
        re.findall(r"_X= ?([\d.]+).*\s+\w+_Y= ?([\d.]+).*\s+\w+_Z= ?([\d.]+)", text_of(f"qtx/{name}")), float
    )
    own = colour.to_lab(XYZ, colour.white_point(illuminant, 10))
    assert colour.delta_e_76(own, labs(read(f"qtx/{name}"), illuminant, 10)).max() < within


def test_qtx_gives_each_batch_its_standard_and_mode():
    samples = read("qtx/sample.QTX")
    red, white = (each.name for each in samples if each.is_standard)
    assert [each.standard for each in samples if not each.is_standard] == [red] * 2 + [white] * 3
    assert samples[2].name == "Red_submit_2"
    assert samples[2].conditions == {
        "geometry": "d/8",
        "specular": "SCI",
        "aperture": "SAV",
        "uv": "included",
    }


def test_an_iridescent_feather_is_neither_clipped_nor_rescaled():
    [feather] = read("other-text/CRAIC_export.txt")
    assert feather.reflectance[feather.nm <= 700].max() == pytest.approx(3.79, abs=0.01)
