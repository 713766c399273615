"""Smaller forms of a JSON payload, for a broker that will not take the whole.

Each keeps the shape of its schema, and lists in `reduced` the keys that were emptied or cut short.
"""

from collections.abc import Collection, Iterator
from typing import Any

from pydantic_core import from_json

from spectrod.strict_json import encode

LONGEST_TEXT = 200
_EMPTIED: dict[str, Any] = {"readings": [], "spectra": [], "spectrum": {"nm": [], "reflectance": []}}


def smaller_forms(payload: bytes) -> Iterator[bytes]:
    """Yield ever smaller forms. The verdict and the colour figures are in all of them."""
    whole = from_json(payload)
    for emptied, most_items in (
        (["readings"], None),
        (_EMPTIED, None),
        (_EMPTIED, 10),
        (_EMPTIED, 1),
    ):
        cut: dict[str, None] = {}
        if (form := _reduce(whole, "", emptied, most_items, cut)) != whole:
            yield encode({**form, "reduced": list(cut)}).encode()
    if "ok" in whole and whole["data"] is not None:  # A reply must say at least that its command was done.
        yield encode({**whole, "data": None, "reduced": ["data"]}).encode()


def _reduce(
    value: Any, path: str, emptied: Collection[str], most_items: int | None, cut: dict[str, None]
) -> Any:
    """With `most_items`, long lists and long texts are cut short too."""
    smaller = value
    if (
        isinstance(value, list | dict)
        and value
        and (key := path.rpartition(".")[2]) in emptied
        and _is_spectral(key, value)
    ):
        smaller = _EMPTIED[key]
    elif isinstance(value, dict):
        return {
            key: _reduce(inner, f"{path}.{key}" if path else key, emptied, most_items, cut)
            for key, inner in value.items()
        }
    elif most_items and isinstance(value, str) and len(value) > LONGEST_TEXT:
        smaller = value[: LONGEST_TEXT - 1] + "…"
    elif most_items and isinstance(value, list):
        # Two numbers are a range.
        kept = value if len(value) == 2 and not isinstance(value[0], str | dict) else value[:most_items]
        smaller = [_reduce(inner, path, emptied, most_items, cut) for inner in kept]
    if smaller != value:
        cut[path] = None
    return smaller


def _is_spectral(key: str, value: Any) -> bool:
    """An instrument may be called `spectrum` too."""
    return "nm" in value if key == "spectrum" else isinstance(value, list)
