"""What is written reads back the same, here and in other programs; damaged, it gives a clean error."""

import csv
import functools
import io
import subprocess
import warnings
from datetime import UTC, datetime

import colour_cxf
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spectrod import colour, formats
from spectrod.formats import FormatError, Sample
from spectrod.formats.writing.cgats import write_cgats, write_ti3
from spectrod.formats.writing.cxf import write_cxf
from spectrod.formats.writing.qtx import write_qtx
from spectrod.formats.writing.record import Record
from spectrod.formats.writing.table import csv_of, write_csv, write_xlsx
from tests.support.outside import program

WRITERS = {
    "csv": write_csv,
    "european csv": functools.partial(write_csv, decimal_comma=True),
    "xlsx": write_xlsx,
    "cgats": write_cgats,
    "ti3": write_ti3,
    "cxf": write_cxf,
    "qtx": write_qtx,
}
TIME = datetime(2026, 3, 2, 9, 15, tzinfo=UTC)
NM = np.arange(400.0, 701, 10)
SPHERE = {"geometry": "d/8", "specular": "SCE", "aperture": "MAV", "uv": "excluded"}
STANDARD = Sample("brick red", NM, np.linspace(0.05, 0.65, 31), conditions=SPHERE, is_standard=True)
BATCH = Sample(
    'Türkis 5" <b>', NM, np.linspace(0.6025, 0.3025, 31), conditions=SPHERE, standard="brick red", lot="L-7"
)


def written(writer, *samples):
    return b"".join(WRITERS[writer](Record(sample, TIME) for sample in samples))


AWKWARD = [
    "=A1",
    "'=A1",
    "0450",
    "1.10",
    "-1",
    "#3",
    "a,",
    "a;b",
    '"',
    "nm",
    "400",
    "END_DATA",
    "x[BATCH 0]",
    "%R",
]
names = st.sampled_from(AWKWARD) | st.text(
    st.characters(categories=["L", "N", "P", "S"]) | st.just(" "), min_size=1, max_size=20
).map(str.strip).filter(lambda name: name.strip("-") and "SC" not in name)


@st.composite
def sample_lists(draw):
    step = draw(st.sampled_from([5, 10, 20]))
    nm = np.arange(draw(st.sampled_from([360.0, 380.0, 400.0])), draw(st.sampled_from([701, 781])), step)
    top = draw(st.sampled_from([0.004, 0.9, 2.9]))  # Very dark, usual, fluorescent.
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    conditions = st.sampled_from([{}, SPHERE, {"geometry": "45/0"}, {"geometry": "d/0", "specular": "SCE"}])
    return [
        Sample(name, nm, random.uniform(-0.001, top, len(nm)).round(8), conditions=draw(conditions))
        for name in draw(st.lists(names, min_size=1, max_size=4))
    ]


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=20)
@given(sample_lists())
def test_whatever_is_written_reads_back_the_same(writer, samples):
    again = formats.read_bytes(written(writer, *samples), "file")
    assert [(each.name, each.conditions) for each in again] == [
        (each.name, each.conditions) for each in samples
    ]
    for before, after in zip(samples, again, strict=True):
        assert after.nm.tolist() == before.nm.tolist()
        assert after.reflectance.tolist() == before.reflectance.tolist()


@functools.cache
def sound_file(kind):
    if kind == "columns":
        return ("nm,a,b\n" + "".join(f"{nm:g},{nm / 20},{nm / 30:.2f}\n" for nm in NM)).encode()
    if kind == "long":
        return ("id,nm,%R\n" + "".join(f"{name},{nm:g},{nm / 20}\n" for nm in NM for name in "ab")).encode()
    if kind == "jcamp":
        return (
            b"##TITLE=a\n##JCAMP-DX=4.24\n##XUNITS=NANOMETERS\n##YFACTOR=0.001\n##FIRSTX=400\n##LASTX=700\n"
            b"##NPOINTS=7\n##XYDATA=(X++(Y..Y))\n400A00K0U\n550A60%nj60\n##END=\n"
        )
    return written(kind, STANDARD, BATCH)


PIECES = [
    b"",
    b"\n",
    b",",
    b'"',
    b"\x00",
    b"\xff",
    b"0",
    b"-",
    b"e999",
    b"nan",
    b"\t",
    b"<",
    b"=",
    b"9" * 400,
]


@pytest.mark.parametrize("kind", [*WRITERS, "columns", "long", "jcamp"])
@settings(max_examples=50)
@given(
    st.lists(
        st.tuples(st.integers(0, 9999), st.integers(0, 40), st.sampled_from(PIECES)), min_size=1, max_size=4
    )
)
def test_a_damaged_file_gives_sound_samples_or_a_clean_error(kind, cuts):
    data = sound_file(kind)
    for where, length, piece in cuts:
        start = where % len(data)
        data = data[:start] + piece + data[start + length :] or b" "
    with warnings.catch_warnings(action="error"):
        try:
            samples = formats.read_bytes(data, "file")
        except FormatError as error:
            assert str(error).startswith("file")
            return
    for sample in samples:
        assert np.isfinite(sample.reflectance).all()
        assert sample.nm.shape == sample.reflectance.shape
        assert (np.diff(sample.nm) > 0).all()


@pytest.mark.parametrize("writer", ["cxf", "qtx"])
def test_batches_keep_their_standard(writer):
    standard, batch = formats.read_bytes(written(writer, STANDARD, BATCH), "file")
    assert (standard.is_standard, batch.is_standard, batch.standard) == (True, False, "brick red")


def test_qtx_puts_batches_under_their_own_standard():
    blue = Sample("blue", NM, BATCH.reflectance, is_standard=True)
    again = formats.read_bytes(written("qtx", STANDARD, blue, BATCH), "file")
    assert [each.name for each in again] == ["brick red", BATCH.name, "blue"]


@pytest.mark.parametrize("writer", WRITERS)
def test_mixed_and_uneven_grids_keep_their_colours(writer):
    uneven = np.cumsum(np.linspace(1.9, 2.3, 200)).round(2) + 370
    samples = [STANDARD, Sample("array", uneven, np.interp(uneven, NM, BATCH.reflectance))]
    for before, after in zip(samples, formats.read_bytes(written(writer, *samples), "file"), strict=True):
        expected = colour.tristimulus(before.nm, before.reflectance)
        assert colour.tristimulus(after.nm, after.reflectance) == pytest.approx(expected, abs=0.002)


def test_csv_is_marked_as_utf8_and_keeps_names_from_being_evaluated():
    names = ["=A1", "+1", "@SUM(A1)", "-2", "0450", "3-4", "17", "red"]
    data = written("european csv", *(Sample(name, NM, STANDARD.reflectance + 0.0025) for name in names))
    assert data.startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(io.StringIO(data.decode("utf-8-sig")), delimiter=";"))
    assert [row["sample"] for row in rows] == [
        "'=A1",
        "'+1",
        "'@SUM(A1)",
        "'-2",
        '="0450"',
        '="3-4"',
        "17",
        "red",
    ]
    assert rows[0]["R400 (%)"] == "5,25"


@pytest.mark.parametrize("decimal_comma", [False, True])
@given(st.lists(st.floats() | st.none() | st.sampled_from(["null", 'a;b, 5"', "v1.0,"]), min_size=2))
def test_each_cell_of_a_csv_reads_back_as_it_was(decimal_comma, row):
    text = b"".join(csv_of([row], decimal_comma=decimal_comma)).decode("utf-8-sig")
    [cells] = csv.reader(io.StringIO(text), delimiter=";" if decimal_comma else ",")
    for given_cell, cell in zip(row, cells, strict=True):
        if isinstance(given_cell, float) and np.isfinite(given_cell):
            assert ("." if decimal_comma else ",") not in cell
            assert float(cell.replace(",", ".")) == given_cell
        else:
            assert cell == (given_cell if isinstance(given_cell, str) else "")


def test_xlsx_has_typed_cells_and_no_formula():
    sheet = openpyxl.load_workbook(
        io.BytesIO(written("xlsx", Sample("=A1", NM, STANDARD.reflectance)))
    ).active
    row = {heading.value: cell for heading, cell in zip(sheet[1], sheet[2], strict=True)}
    assert (row["sample"].value, row["sample"].data_type) == ("=A1", "s")
    assert row["time"].value == TIME.astimezone().replace(tzinfo=None)
    assert row["R400 (%)"].value == 5


@pytest.mark.parametrize("uv", ["M0", "M1", "M3"])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_reading_keeps_its_iso_condition(writer, uv):
    cyan = Sample("cyan", NM, STANDARD.reflectance, conditions={"geometry": "45/0", "uv": uv})
    [sample] = formats.read_bytes(written(writer, cyan), "file")
    assert sample.conditions == cyan.conditions


def test_colour_cxf_reads_our_cxf():
    resources = colour_cxf.read_cxf(written("cxf", STANDARD, BATCH)).resources
    standard, batch = resources.object_collection.object_value
    assert (batch.name, standard.object_type) == (BATCH.name, "Standard")
    assert batch.color_difference_values.delta_cielab_or_delta_custom[0].standard_ref == standard.id
    [spectrum] = batch.color_values.choice
    assert spectrum.value == pytest.approx(BATCH.reflectance)
    [specification] = resources.color_specification_collection.color_specification
    assert spectrum.color_specification == specification.id
    assert (spectrum.start_wl, specification.measurement_spec.wavelength_range.increment) == (400, 10)
    assert specification.measurement_spec.geometry_choice.choice.value == "Specular_Excluded"


@pytest.mark.parametrize("writer", ["cgats", "ti3"])
def test_argyll_reads_our_cgats_and_finds_the_same_colours(tmp_path, writer):
    def argyll(name, *arguments):
        subprocess.run([program(name, "argyll"), *arguments], cwd=tmp_path, check=True, timeout=30)

    (tmp_path / f"ours.{writer}").write_bytes(written(writer, STANDARD, BATCH))
    if writer == "cgats":
        argyll("txt2ti3", "ours.cgats", "ours")
    argyll("spec2cie", "-n", "ours.ti3", "theirs.ti3")
    text = (tmp_path / "theirs.ti3").read_text(encoding="utf-8")
    fields = text.split("BEGIN_DATA_FORMAT")[1].split("END_DATA_FORMAT")[0].split()
    rows = text.split("BEGIN_DATA\n")[1].splitlines()[:2]
    theirs = [
        [float(row.split()[fields.index(f"XYZ_{axis}") - len(fields)]) for axis in "XYZ"] for row in rows
    ]
    ours = colour.tristimulus(NM, [STANDARD.reflectance, BATCH.reflectance], "D50", 2)
    assert np.array(theirs) == pytest.approx(ours, abs=0.05)


GUARDED = ["SEPT2", "MARCH1", "12MAR24", "3-DEC", "7 AM", "$12", "Okt 3", "WAHR", "#N/A", '5" 1/2', "3月4日"]
BARE = ["L-2231", "panel 7", "Marble", "D65", "2026-03-02T09:15:04.120Z"]


@pytest.mark.parametrize("lot", [*GUARDED, *BARE, "[BATCH_DATA 0]", "_x0041_"])
def test_only_plainly_safe_text_is_left_bare_and_all_reads_back(lot):
    sample = Sample(lot, NM, STANDARD.reflectance, lot=lot)
    [row] = csv.DictReader(io.StringIO(written("csv", sample).decode("utf-8-sig")))
    assert row["lot"] == (lot if lot in BARE else '="{}"'.format(lot.replace('"', '""')))
    for writer in ("csv", "xlsx"):
        [again] = formats.read_bytes(written(writer, sample), "file")
        assert (again.name, again.lot) == (lot, lot)
