"""An operator who presses buttons and watches the page; and what became of each reading with no result."""

import bisect
import json
import math
import random
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from benchmarks.long_run import truth
from benchmarks.long_run.checks import seconds
from benchmarks.long_run.lab import Unit
from benchmarks.long_run.peers import open_live_stream
from spectrod_simulators import Fault

PATIENCE_SECONDS = 12.0  # How long an operator waits for the page to answer a press.
HASTY_SHARE = 0.1  # After these, the operator presses again without a look.
DOWN = "station down"
UNTOLD, UNTRACED = "NOT TOLD", "UNTRACED"
UNKNOWABLE = "the unit sent nothing"
# No station can learn of these. The first unit makes a press known only by its spectrum. The second
# restarts with its button off.
_WITHOUT_A_BYTE = (("konica-minolta-cm2600d", Fault.SILENCE), ("xrite-sp6x", Fault.POWER_CYCLE))
# Causes that nobody planned, by the station's words for them. A busy machine brings the last two about.
_SAID = {
    "Being calibrated": "calibration under way",
    "pressed again before": "pressed again before it was fetched",
    "two reads of the same spectrum differ": "pressed again before it was fetched",
    " s. Check that the instrument is on": "a reply came too late",
}


class Shown(NamedTuple):
    time: float
    state: str
    detail: str
    latest: float | None
    """The time of the result on show."""

    @property
    def warning(self) -> str | None:
        """What tells the operator that a press may have given nothing."""
        return self.state if self.state not in ("ready", "measuring") else "notice" if self.detail else None


class Page:
    """What the station's page showed of each instrument, from its live stream."""

    def __init__(self, instruments: Iterable[str]) -> None:
        self.shown = {name: [Shown(-math.inf, DOWN, "", None)] for name in instruments}

    def follow(self, url: str, is_watched: Callable[[], bool]) -> None:
        """Return when the stream ends, or nobody watches any more."""
        with suppress(OSError), open_live_stream(url) as link, link.makefile("rb") as lines:
            for line, data in pairwise(lines):
                if not is_watched():
                    return
                if line == b"event: instrument\n" and data.endswith(b"\n"):
                    it = json.loads(data.removeprefix(b"data:"))
                    latest = it["latest"] and seconds(it["latest"]["time"])
                    self._show(it["name"], it["state"], it["detail"], latest)
        for name in self.shown:
            self._show(name, DOWN, "", None)

    def _show(self, name: str, *now: object) -> None:
        if name in self.shown and self.shown[name][-1][1:] != now:
            self.shown[name].append(Shown(time.time(), *now))

    def between(self, name: str, start: float, end: float) -> list[Shown]:
        shown = self.shown[name]
        first, last = (bisect.bisect(shown, at, key=lambda each: each.time) for at in (start, end))
        return shown[first - 1 : last]

    def cause_shown(self, name: str, at: float) -> str:
        near = self.between(name, at, at + PATIENCE_SECONDS)
        near += reversed(self.between(name, at - PATIENCE_SECONDS, at))
        return next((_SAID[words] for each in near for words in _SAID if words in each.detail), UNTRACED)


class Operator:
    """Presses whatever the page shows, and then waits for a verdict or a warning."""

    def __init__(self, unit: Unit, page: Page) -> None:
        self.unit = unit
        self.turns: list[float] = []
        """When each turn began: a press, or two in haste, and the wait for the page."""
        self.ignored = 0
        """Presses at which the unit itself did nothing, not even flash."""
        self.is_waiting = False
        self._shown = page.shown[unit.name]

    def take_a_turn(self, chance: random.Random) -> None:
        self.is_waiting = True
        self.turns.append(began := time.time())
        flashes, pause = self.unit.press(), chance.uniform(0.2, 0.6)
        self.ignored += not flashes
        if flashes and chance.random() < HASTY_SHARE:
            time.sleep(chance.uniform(0, 0.02))
            pause += self.unit.press()  # The first verdict may not be the last word.
        while flashes and time.time() - began < PATIENCE_SECONDS:
            time.sleep(0.05)
            if (now := self._shown[-1]).warning or (now.latest or 0) + 0.001 > began:
                break
        time.sleep(pause * (3 if self._shown[-1].state == DOWN else 1))
        self.is_waiting = False


def unrecorded(
    logbook: truth.Logbook, recorded: Iterable[int], troubles: Mapping[str, Sequence[Sequence[float]]]
) -> Iterator[tuple[int, str]]:
    """Yield each reading with no result, and its cause: its own fault, or else what was wrong at the time,
    or else the last thing that befell the instrument since its last result.

    `troubles` has the start and end of each, by kind.
    """
    sent = logbook.sent
    # Of two at once, the first counts. Settings may be refused, which is no trouble.
    troubles = {DOWN: (), "disk full": (), **troubles, "cable out": [(at, at) for at in logbook.cuts]}
    for before, after in pairwise([-1, *recorded, len(sent)]):
        since = sent[before].time if before >= 0 else -math.inf
        for index in range(before + 1, after):
            it, until = sent[index], sent[index + 1].time if index + 1 < len(sent) else math.inf
            befell = [
                (math.inf if start <= it.time <= end else min(end, it.time), cause)
                for cause, spans in troubles.items()
                for start, end in spans
                if start <= until and since <= end
            ]
            befell += [(each.time, "earlier fault") for each in sent[max(before, 0) : index] if each.fault]
            befell += [
                (first.time, "two presses in haste")
                for first, second in pairwise(sent[max(before, 0) : index + 2])
                if not logbook.is_by_request and second.time - first.time < 0.15
            ]
            if it.fault or it.reflectance is None:
                yield index, "its own fault" if it.fault else "not calibrated"
            else:
                yield index, max(befell, key=itemgetter(0), default=(0, UNTRACED))[1]


def trace_others(
    name: str, logbook: truth.Logbook, missed: Iterable[tuple[int, str]], page: Page
) -> tuple[list[str], Counter[str]]:
    """Do as `trace` does for readings at an interval or by the PLC, of which no operator need be told."""
    wrong, counts = [], Counter[str]()
    for index, cause in missed:
        at = logbook.sent[index].time
        counts[cause := page.cause_shown(name, at) if cause == UNTRACED else cause] += 1
        if cause == UNTRACED:
            wrong.append(f"{name} at {at:.3f}; the page showed {page.between(name, at, at + 1)}")
    return wrong, counts


def trace(
    operator: Operator, missed: Iterable[tuple[int, str]], page: Page
) -> tuple[list[str], dict[str, Counter[str]]]:
    """Return the presses with no result that had no cause or were not told, and all by cause and telling."""
    wrong, counts, turns = [], defaultdict[str, Counter[str]](Counter), [*operator.turns, math.inf]
    name, sent = operator.unit.name, operator.unit.logbook.sent
    for index, cause in missed:
        it = sent[index]
        seen = page.between(name, it.time, turns[bisect.bisect(turns, it.time)])
        told = next((each.warning for each in seen if each.warning), UNTOLD)
        if told == UNTOLD and (name, it.fault) in _WITHOUT_A_BYTE:
            told = UNKNOWABLE
        cause = page.cause_shown(name, it.time) if cause == UNTRACED else cause
        counts[cause][told] += 1
        if cause == UNTRACED or told == UNTOLD:
            wrong.append(
                f"{name} at {it.time:.3f}, fault {it.fault}: {cause}, {told}; the page showed {seen}"
            )
    return wrong, counts
