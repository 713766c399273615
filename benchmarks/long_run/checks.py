"""What must hold at the end. Each check returns what it found wrong, in words."""

import json
import math
import sqlite3
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from benchmarks.long_run import truth
from benchmarks.long_run.peers import Inbox, Usage, fingerprint

# The web server's threads and connections come and go, so counts wander a little.
ALLOWED_GROWTH = Usage(megabytes=4, threads=2, handles=4)
FEWEST_USAGE_SAMPLES = 8

Record = Mapping[str, Any]


def journalled(journal: Path, table: str) -> Iterator[Record]:
    """Yield results or events in order, read with no code of spectrod's."""
    with closing(sqlite3.connect(journal)) as database:
        for (payload,) in database.execute(f"SELECT payload FROM {table} ORDER BY sequence"):
            yield json.loads(payload)


def damage(journal: Path) -> list[str]:
    with closing(sqlite3.connect(journal)) as database:
        return [line for (line,) in database.execute("PRAGMA integrity_check") if line != "ok"]


def contents(records: Iterable[Record]) -> list[tuple[int, bytes]]:
    return [(record["sequence"], fingerprint(record)) for record in records]


def gaps(kept: Sequence[tuple[int, bytes]]) -> list[str]:
    sequences = [0, *(sequence for sequence, _ in kept)]
    return [f"{after} follows {before}" for before, after in pairwise(sequences) if after != before + 1]


def undelivered(kept: Sequence[tuple[int, bytes]], inbox: Inbox) -> list[str]:
    return [f"{sequence} never arrived" for sequence, _ in kept if sequence not in inbox.first]


def misdelivered(kept: Sequence[tuple[int, bytes]], inbox: Inbox) -> list[str]:
    """A result that was published and then lost in a kill shows here, since its number is used again."""
    journal = dict(kept)
    return [
        *(
            f"{n} arrived, but is not so in the journal"
            for n, got in inbox.first.items()
            if journal.get(n) != got
        ),
        *(f"{n} arrived twice, with different contents" for n in inbox.changed),
        *(f"{late} arrived after {early}" for early, late in pairwise(inbox.first) if late < early),
    ]


@dataclass
class Audit:
    """The journal's results beside the logbooks."""

    false_passes: list[str] = field(default_factory=list)
    other_untruths: list[str] = field(default_factory=list)
    verdicts: Counter[str] = field(default_factory=Counter)
    by_instrument: Counter[str] = field(default_factory=Counter)
    recorded: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """For each instrument, the entries of its logbook that have a result."""


def audit(results: Iterable[Record], logbooks: Mapping[str, truth.Logbook]) -> Audit:
    found, judged, spectra = Audit(), [], []
    for result in results:
        name, passed = result["instrument"], result["passed"]
        found.verdicts[result["verdict"]] += 1
        found.by_instrument[name] += 1
        label = f"{result['sequence']} ({name}, {result['verdict']})"
        when = datetime.fromisoformat(result["time"]).timestamp()
        recorded = found.recorded[name]
        index = logbooks[name].find(when, **result["spectrum"], after=recorded[-1] if recorded else -1)
        if index is None:
            untruths = found.false_passes if passed else found.other_untruths
            untruths.append(f"{label} is not the spectrum of the sample on the port")
            continue
        recorded.append(index)
        if result["verdict"] != "invalid":
            judged.append((label, passed))
            spectra.append(logbooks[name].sent[index].at(truth.NM))
    for (label, passed), difference in zip(judged, truth.de2000(spectra), strict=True):
        if passed != (difference <= truth.LIMIT_DE2000):
            untruths = found.false_passes if passed else found.other_untruths
            untruths.append(f"{label} has a true ΔE00 of {difference:.2f}")
    return found


def unrecorded(logbook: truth.Logbook, recorded: Sequence[int], kills: Sequence[float]) -> Counter[str]:
    """Count the sound readings that have no result, by what happened between the results on either side."""
    causes: Counter[str] = Counter()
    sent = logbook.sent
    for before, after in pairwise([-1, *recorded, len(sent)]):
        missed = sent[before + 1 : after]
        if sound := sum(each.reflectance is not None and each.fault is None for each in missed):
            start = sent[before].time if before >= 0 else -math.inf
            end = sent[after].time if after < len(sent) else math.inf
            happened = {
                "daemon down": before < 0 or any(start <= time <= end for time in kills),
                "cable out": any(start <= time <= end for time in logbook.cuts),
                "instrument fault": sound < len(missed) or sent[before].fault is not None,
            }
            causes[next((cause for cause in happened if happened[cause]), "nothing")] += sound
    return causes


def levels(usage: Sequence[Usage]) -> tuple[Usage, Usage]:
    """Return the levels of the second and the last quarter of a stretch. The first is for warming up.

    They are medians, but for the earlier count of handles. That is the highest, since each port that is
    closed by a fault takes several away.
    """
    quarter = len(usage) // 4
    parts = usage[quarter : 2 * quarter], usage[-quarter:]
    early, late = (Usage(*map(statistics.median, zip(*part, strict=True))) for part in parts)
    return early._replace(handles=max(each.handles for each in usage[: 2 * quarter])), late


def growth(usage: Sequence[Usage], megabytes: float = ALLOWED_GROWTH.megabytes) -> list[str]:
    if len(usage) < FEWEST_USAGE_SAMPLES:
        return ["the stretch with no kills was too short to tell"]
    allowances = ALLOWED_GROWTH._replace(megabytes=megabytes)
    return [
        f"{name} grew from {early:g} to {late:g}"
        for name, early, late, allowed in zip(Usage._fields, *levels(usage), allowances, strict=True)
        if late - early > allowed
    ]
