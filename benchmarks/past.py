"""Stations with a long past. Each size is built once in a run, for all the benchmarks that need it."""

import atexit
import logging
import shutil
import sqlite3
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import pytest

from benchmarks import lab
from benchmarks.figures import timed
from spectrod.clock import timestamp
from spectrod.journal import schema, standings
from spectrod.journal.database import FILE_NAME, ID_KEY
from spectrod.journal.lot_lists import unreckoned
from spectrod.journal.lots import tally_of
from spectrod.journal.writer import Journal
from spectrod.strict_json import encode
from tests.support.daemon import running_station
from tests.support.waiting import wait_for

LOT_SIZE = 100
_REAL_RESULTS = 200
_BYTES_PER_RESULT = 6000  # The journal and its copy. Generous: it only decides whether there is room.


class Past(NamedTuple):
    """A station whose instrument `line` gave a result a minute until now, in lots `L-000000` and on."""

    config: Path
    upgrade_seconds: float
    reckoning_seconds: float


def lot_name(number: int) -> str:
    return f"L-{number:06}"


def _measure_models(folder: Path) -> list[Any]:
    """Return real results, as they stand in a lot."""
    logging.getLogger("spectrod").setLevel(logging.ERROR)  # The line drifts, and its station would say so.
    with running_station(lab.line_settings(folder, "interval")) as station:
        wait_for(lambda: station.journal.last["results"] >= _REAL_RESULTS)
        real = list(islice(station.journal.results(), _REAL_RESULTS))
    with Journal(folder / "data", "lab") as journal, journal.transaction() as transaction:
        stamped = ("id", "sequence", "replayed")
        unstamped = ({key: value for key, value in one.items() if key not in stamped} for one in real)
        return [transaction.add_result(one | {"lot": "@lot"}) for one in unstamped]


def _copies(models: list[Any], count: int) -> Iterator[tuple[object, ...]]:
    blanks = {key: f"@{key}" for key in ("id", "sequence", "time", "sample")}
    forms = cycle((one["verdict"], encode(one | blanks)) for one in models)
    began = datetime.now(UTC) - timedelta(minutes=count)
    for number, (verdict, form) in zip(range(count), forms, strict=False):
        id, lot = str(uuid.uuid4()), lot_name(number // LOT_SIZE)
        time = timestamp(began + timedelta(minutes=number))
        payload = (
            form.replace("@id", id, 1)
            .replace('"@sequence"', str(number + 1), 1)
            .replace("@time", time, 1)
            .replace("@sample", f"panel {number:07}", 1)
            .replace("@lot", lot)
        )
        yield number + 1, id, time, "line", "sample", lab.PAINT, lot, verdict, payload


def _write_format_1(folder: Path, count: int) -> None:
    """Copies go straight into the released tables. The upgrade then makes all that follows from them."""
    models = _measure_models(folder / "model")
    (folder / "data").mkdir()
    with closing(sqlite3.connect(folder / "data" / FILE_NAME)) as old:
        old.executescript("PRAGMA synchronous = OFF; PRAGMA cache_size = -200000")
        with mock.patch.object(schema, "FORMAT_VERSION", 1):
            schema.migrate(old)
        old.execute("ATTACH ? AS model", [str(folder / "model" / "data" / FILE_NAME)])
        with old:
            old.execute("INSERT INTO main.standards SELECT * FROM model.standards")
            old.execute("INSERT INTO main.state SELECT * FROM model.state WHERE key = ?", [ID_KEY])
            old.executemany(
                "INSERT INTO main.results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", _copies(models, count)
            )


def _reckon_lots(data: Path) -> None:
    """Do at once what a station does in the background after an upgrade."""
    with Journal(data, "lab") as journal, journal.transaction() as transaction:
        for lot in unreckoned(journal):
            standings.store(transaction.execute, tally_of(journal, lot))


@cache
def past_of(count: int) -> Past:
    """Return a station that lasts as long as this process. To add results to it, copy it first."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    if shutil.disk_usage(folder).free < (needed := count * _BYTES_PER_RESULT):
        pytest.skip(f"needs {needed / 1e9:g} GB free in {folder.parent}")
    _write_format_1(folder, count)
    data = folder / "data"
    upgrade = timed(lambda: Journal(data, "lab").close())
    (data / f"{FILE_NAME}-format-1").unlink()
    return Past(lab.line_settings(folder), upgrade, timed(lambda: _reckon_lots(data)))
