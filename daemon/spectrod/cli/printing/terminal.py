"""Writing to a terminal or a pipe, whatever its encoding. Users' text is never taken for markup."""

import codecs
import io
import json
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

_IN_ASCII = {"Δ": "d", "−": "-", "–": "-", "°": " deg", "×": "x", "…": "...", "→": "->", "≤": "<=", "≥": ">="}
_IN_ASCII |= {"±": "+/-", "µ": "u", "·": "-", "“": '"', "”": '"', "’": "'"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    characters = error.object[error.start : error.end]
    spelled = (
        _IN_ASCII.get(each) or each.encode("ascii", "backslashreplace").decode() for each in characters
    )
    return "".join(spelled), error.end


def tolerate_narrow_encodings() -> None:
    """Make standard output write `dc` where it cannot write `Δc`."""
    codecs.register_error("spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell-out")


def discard_output() -> None:
    """Send standard output nowhere, once whoever read it has gone."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def harmless(text: str) -> str:
    """Return text with no control character left that could steer a terminal."""
    return text if text.isprintable() else _CONTROL.sub(" ", text)


def fit(line: str) -> str:
    """Return a long line folded between words if it goes to a terminal, and whole if to a pipe."""
    if not sys.stdout.isatty():
        return line
    return textwrap.fill(
        line, shutil.get_terminal_size().columns, subsequent_indent=" " * 6, break_on_hyphens=False
    )


def say(text: str) -> None:
    print(harmless(text), flush=True)


def complain(text: str) -> None:
    print(harmless(f"Error: {text}"), file=sys.stderr, flush=True)


def _escape_for_json(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return json.dumps(error.object[error.start : error.end]).strip('"'), error.end


codecs.register_error("json-escape", _escape_for_json)  # Far quicker than `ensure_ascii`.


def print_json(*values: Any) -> None:
    """Print a line of strict JSON for each value, in ASCII, which every console and pipe carries unharmed."""
    from spectrod.strict_json import encode_bytes

    lines = b"\n".join(map(encode_bytes, values)).decode()
    print(lines if lines.isascii() else lines.encode("ascii", "json-escape").decode())


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 10_000  # A pipe gets whole lines.
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


def print_table(headings: Sequence[str], rows: "Iterable[Sequence[str | Text]]") -> None:
    """Print a short table. A heading that ends in `>` has its column aligned right."""
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for heading in headings:
        justify: Any = "right" if heading.endswith(">") else "left"
        table.add_column(heading.removesuffix(">"), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(harmless(cell) if isinstance(cell, str) else cell for cell in row))
    console().print(table)


def has_keyboard() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def wait_for_enter(prompt: str) -> None:
    """Show a prompt and wait. With no keyboard behind standard input, stop rather than go on unasked."""
    from spectrod.errors import Refused

    print(harmless(f"{prompt} Then press Enter."), file=sys.stderr, flush=True)
    if not sys.stdin or not sys.stdin.readline():
        raise Refused("Standard input ended before Enter was pressed. Run this in a terminal, or give --yes.")
