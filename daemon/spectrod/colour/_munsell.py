"""Munsell notation, by way of colour-science, which takes seconds to import: not for the measuring path."""

import importlib
import sys
import warnings

from numpy.typing import ArrayLike

from spectrod.colour._arrays import vectors
from spectrod.colour._purity import NEUTRAL_RADIUS
from spectrod.colour._spaces import to_xyY
from spectrod.colour._tristimulus import white_point
from spectrod.errors import BadInput, Refused


def munsell_notation(xyY: ArrayLike) -> str:
    """Return the Munsell notation of one colour, given as xyY under illuminant C and the 2° observer.

    Needs the ``munsell`` extra. Raises ValueError outside the renotation data of Newhall, Nickerson and
    Judd (1943), one of whose colours is, with Y against a perfect white instead of their magnesium oxide:

    >>> munsell_notation([0.4413, 0.3240, 19.27])
    '5.0R 5.0/8.0'
    """
    values = vectors(xyY)
    if values.ndim != 1:
        raise BadInput("Munsell notation is found for one colour at a time.")
    x, y, Y = values.tolist()
    outside = BadInput(f"xyY {x:.4f}, {y:.4f}, {Y:.2f} is outside the range of the Munsell renotation data.")
    if not 0 < Y <= 100 + 1e-9:
        raise outside
    with warnings.catch_warnings(action="ignore"):
        try:
            science = importlib.import_module("colour")
            importlib.import_module("scipy")
        except ImportError:
            raise Refused(
                "Munsell notation needs the `munsell` extra. Install it with: "
                f"{sys.executable} -m pip install colour-science scipy"
            ) from None
        white_x, white_y, _ = to_xyY(white_point("C"))
        if abs(complex(x - white_x, y - white_y)) < NEUTRAL_RADIUS:
            return f"N{float(science.munsell_value(Y)):.1f}"
        try:
            return str(science.xyY_to_munsell_colour([x, y, Y / 100]))
        # Its search ends in any of these when it runs off the edge of the data.
        except (AssertionError, ArithmeticError, LookupError, RuntimeError, ValueError):
            raise outside from None
