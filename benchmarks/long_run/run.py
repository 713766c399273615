"""The run itself: first a stretch with kills, then one without, with every other fault throughout."""

import random
import socket
import sqlite3
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import httpx

from benchmarks.long_run import truth
from benchmarks.long_run.checks import ALLOWED_GROWTH
from benchmarks.long_run.lab import FAMILIES, Unit
from benchmarks.long_run.peers import Inbox, Usage, Victim, stalled_browser, subscribe
from tests.support.daemon import write_settings
from tests.support.mosquitto import Mosquitto

TICK_SECONDS = 0.1
PRESS_SECONDS = 0.1
EARLY_KILL_EVERY = 5  # These strike while the daemon starts.
DRAIN_SECONDS = 30  # At the end, delivery may stand still for this long.
STUCK_SECONDS = 60
REPORT_SECONDS = 30


@dataclass(frozen=True, kw_only=True)
class Plan:
    seed: int = field(default=1, metadata={"help": "chooses the samples, faults and pauses"})
    instruments: int = field(default=8, metadata={"help": f"up to {len(FAMILIES)}"})
    readings: int = field(default=200_000, metadata={"help": "results to journal, at least"})
    kills: int = field(default=100, metadata={"help": "SIGKILLs of the daemon"})
    steady_readings: int = field(default=100_000, metadata={"help": "results after the last kill, at least"})
    fault_every: int = field(default=150, metadata={"help": "readings for each fault, on average"})
    pace: float = field(
        default=2.0, metadata={"help": "mean seconds to a kill or a cable cut; the broker lasts 8 times that"}
    )
    megabytes: float = field(
        default=ALLOWED_GROWTH.megabytes, metadata={"help": "by which memory may grow after the last kill"}
    )
    minutes: float = field(default=60.0, metadata={"help": "the run fails if it takes longer"})


class Run:
    """After `carry_out`, its attributes are the evidence for the checks."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.plan = plan
        self.journal = folder / "data" / "journal.sqlite3"
        self.units = [
            Unit(family, folder, seed=plan.seed, fault_every=plan.fault_every)
            for family in FAMILIES[: plan.instruments]
        ]
        self.inboxes = {"results": Inbox(), "events": Inbox()}
        self.done: Counter[str] = Counter()
        self.usage: list[Usage] = []
        self.steady_readings = 0
        self.stuck: set[str] = set()
        """Instruments that had stopped giving results by the end."""
        self.seconds = 0.0
        self._folder = folder
        self._began = self._reported = time.monotonic()
        self._calm = threading.Event()

    def carry_out(self) -> None:
        with ExitStack() as stack:
            broker = stack.enter_context(Mosquitto())
            for stream, inbox in self.inboxes.items():
                stack.enter_context(subscribe(broker.port, stream.removesuffix("s"), inbox))
            config = write_settings(
                self._folder,
                instruments={unit.name: stack.enter_context(unit).entry() for unit in self.units},
                standards={"nominal": truth.STANDARD},
                mqtt={"url": broker.url},
            )
            self._http = stack.enter_context(httpx.Client(trust_env=False, timeout=90))
            self.victim = Victim(config)
            stack.callback(self.victim.kill)
            chores = [self._cut_a_cable, partial(self._restart, broker), self._stall_a_browser]
            chores += [self._press_buttons, self._calibrate]
            with ThreadPoolExecutor(len(chores)) as pool:
                busy = [pool.submit(self._repeat, chore, number) for number, chore in enumerate(chores)]
                try:
                    self._kill_again_and_again()
                    self._run_steadily()
                    self._call_the_roll()
                finally:
                    self._calm.set()
            for chore in busy:
                chore.result()
            if self.victim.is_up():
                self._drain()
                self.victim.stop()
        self.seconds = time.monotonic() - self._began

    # The daemon's life

    def _kill_again_and_again(self) -> None:
        chance, start_up = random.Random(self.plan.seed), 0.0
        while self.done["kills"] < self.plan.kills and self._has_time():
            began = time.monotonic()
            if self.done["kills"] % EARLY_KILL_EVERY == 1:
                time.sleep(chance.uniform(0.5, 1) * start_up)
            else:
                self._wait(self.victim.is_up)
                start_up = time.monotonic() - began
                time.sleep(chance.uniform(0, 2 * self.plan.pace))
                self.victim.is_up()  # Notices if it died by itself.
            self.victim.kill_and_restart()
            self.done["kills"] += 1

    def _run_steadily(self) -> None:
        if not self._wait(self.victim.is_up):
            return
        first = self._last("results")

        def is_enough() -> bool:
            self.usage.append(self.victim.usage())
            self.steady_readings = self._last("results") - first
            return self.steady_readings >= max(self.plan.steady_readings, self.plan.readings - first)

        with stalled_browser(self.victim.url):
            self.done["stalled browsers"] += 1
            self._wait(lambda: self.victim.is_up() and is_enough())

    def _call_the_roll(self) -> None:
        if not self.victim.is_up():
            return
        since, give_up = self._last("results"), time.monotonic() + STUCK_SECONDS
        self.stuck = {unit.name for unit in self.units}
        while self.stuck and time.monotonic() < give_up:
            time.sleep(TICK_SECONDS)
            self.stuck -= set(self._column(f"SELECT instrument FROM results WHERE sequence > {since}"))

    def _drain(self) -> None:
        """Take the instruments away, and wait while the rest is delivered."""
        for unit in self.units:
            unit.unplug()
        time.sleep(1)  # For the readings that are on their way to the journal.
        least, moved_at = sys.maxsize, time.monotonic()
        while least > 0 and time.monotonic() - moved_at < DRAIN_SECONDS and self.victim.is_up():
            time.sleep(TICK_SECONDS)
            owed = sum(self._last(stream) - len(inbox.first) for stream, inbox in self.inboxes.items())
            if owed < least:
                least, moved_at = owed, time.monotonic()

    def _last(self, stream: str) -> int:
        return self._column(f"SELECT coalesce(max(sequence), 0) FROM {stream}")[0]

    def _column(self, query: str) -> list[Any]:
        # Read-only, so that it is always the daemon that recovers the journal after a kill.
        with closing(sqlite3.connect(f"{self.journal.as_uri()}?mode=ro", uri=True)) as database:
            return [value for (value,) in database.execute(query)]

    def _wait(self, condition: Callable[[], bool]) -> bool:
        while self._has_time():
            if condition():
                return True
            time.sleep(TICK_SECONDS)
        return False

    def _has_time(self) -> bool:
        now = time.monotonic()
        if now - self._reported > REPORT_SECONDS:
            self._reported, delivered = now, len(self.inboxes["results"].first)
            memory = f", {self.usage[-1].megabytes:.1f} MB" if self.usage else ""
            progress = f"{self.done['kills']} kills, {delivered} results delivered{memory}"
            print(f"{now - self._began:5.0f} s: {progress}", file=sys.stderr)
        return now - self._began < 60 * self.plan.minutes

    # Everyone else, each on a thread

    def _repeat(self, chore: Callable[[random.Random], None], number: int) -> None:
        chance = random.Random(f"{self.plan.seed} {number}")
        while not self._calm.is_set():
            chore(chance)

    def _pause(self, chance: random.Random, paces: float) -> None:
        self._calm.wait(chance.uniform(0.5, 1.5) * paces * self.plan.pace)

    def _cut_a_cable(self, chance: random.Random) -> None:
        unit = chance.choice(self.units)
        self._pause(chance, 0.75)
        unit.unplug()
        self._pause(chance, 0.25)
        unit.replug()
        self.done["cable cuts"] += 1

    def _restart(self, broker: Mosquitto, chance: random.Random) -> None:
        self._pause(chance, 7)
        broker.stop()  # Killed, it would forget messages that it had acknowledged, which no client can mend.
        self._pause(chance, 1)
        broker.start()
        self.done["broker restarts"] += 1

    def _stall_a_browser(self, chance: random.Random) -> None:
        browser: socket.socket | None = None
        if url := self.victim.url:
            with suppress(OSError):
                browser = stalled_browser(url)
        if browser is None:
            self._calm.wait(TICK_SECONDS)
            return
        with browser:
            self.done["stalled browsers"] += 1
            # Long enough for the buffers to fill, unless a kill comes first.
            leave_at = time.monotonic() + chance.uniform(20, 40) * self.plan.pace
            while (
                self.victim.url is url and time.monotonic() < leave_at and not self._calm.wait(TICK_SECONDS)
            ):
                pass

    def _press_buttons(self, _: random.Random) -> None:
        for unit in self.units:
            if unit.family.by_button:
                unit.press_if_free()
        self._calm.wait(PRESS_SECONDS)

    def _calibrate(self, chance: random.Random) -> None:
        self._pause(chance, 0.5)
        if not (url := self.victim.url):
            return
        with suppress(httpx.TransportError):
            shown = self._http.get(f"{url}/api/instruments").raise_for_status().json()
            states = {instrument["name"]: instrument["state"] for instrument in shown}
            for unit in self.units:
                if states[unit.name] == "needs_calibration":
                    with suppress(httpx.HTTPStatusError):
                        unit.calibrate_through(lambda path, body: self._http.post(url + path, json=body))
                        self.done["calibrations"] += 1
