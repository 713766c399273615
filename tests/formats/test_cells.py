"""Numbers are read as Python reads them, by the quick way too."""

from hypothesis import example, given, settings
from hypothesis import strategies as st

from spectrod.formats import cells

DECIMALS = st.from_regex(r" ?-?[0-9]{0,25}[.,][0-9]{0,25} ?", fullmatch=True)


@settings(max_examples=300)
@given(st.lists(DECIMALS | st.text("019.,-+e \ntrue[]", max_size=6), max_size=4))
@example(["1.5\n2.5", "7"])
@example(["1.5", "true"])
@example(["7", "8"])
@example(["1 2.5"])
def test_plain_numbers_are_pythons_own(row):
    try:
        expected = [float(cell.replace(",", ".")) for cell in row]
    except ValueError:
        expected = None
    found = cells.plain_numbers(row)
    # A line break within a cell is left to the careful way.
    assert repr(found) == repr(expected) or (found is None and "\n" in "".join(row))
