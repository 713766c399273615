"""The run itself: first a stretch with kills, then one without, with every other fault throughout."""

import math
import random
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from benchmarks.long_run import alerts, truth
from benchmarks.long_run.checks import ALLOWED_GROWTH
from benchmarks.long_run.lab import FAMILIES, Exporter, Unit
from benchmarks.long_run.office import CalledOff, Manager
from benchmarks.long_run.peers import Broker, Inbox, open_live_stream, subscribe
from benchmarks.long_run.plc import LinePlc
from benchmarks.long_run.presses import Operator, Page
from benchmarks.long_run.sparkplug import ScadaHost
from benchmarks.long_run.victim import CAN_FILL_DISK, Usage, Victim
from spectrod.outputs.plant.private_key import make_key
from spectrod.standards.editions import public_key
from tests.support.daemon import spectrod, write_settings
from tests.support.mosquitto import Subscriber
from tests.support.receivers import HookServer

TICK_SECONDS = 0.1
EARLY_KILL_EVERY = 10  # These strike while the daemon starts.
STUCK_SECONDS = 60  # At the end, whatever is waited for may stand still for this long.
REPORT_SECONDS = 30
STALLED_BUFFER = 2048
STREAMS = ("results", "events")
# A run goes on until each of these has happened.
HAPPENINGS = (
    *("cable cuts", "broker stops", "broker kills", "webhook outages", "stalled browsers", "follower kills"),
    *("certificates", "edits of the standard", "edits of the settings", *["full disks"] * CAN_FILL_DISK),
)

Chore = Callable[[random.Random], object]


@dataclass(frozen=True, kw_only=True)
class Plan:
    seed: int = field(default=1, metadata={"help": "chooses the samples, faults and pauses"})
    instruments: int = field(default=8, metadata={"help": f"on a cable; 3 to {len(FAMILIES)}"})
    kills: int = field(default=300, metadata={"help": "SIGKILLs of the first station"})
    readings: int = field(default=200, metadata={"help": "its results between two kills, on average"})
    steady_readings: int = field(
        default=100_000, metadata={"help": "its results after the last kill; with 0, growth is not checked"}
    )
    rows: int = field(default=200, metadata={"help": "in each file of the bulk"})
    follower_share: float = field(
        default=3.0, metadata={"help": "the follower's results for each of the first station's, at most"}
    )
    fault_every: int = field(default=50, metadata={"help": "readings for each fault, on average"})
    pace: float = field(
        default=4.0, metadata={"help": "mean seconds to a cable cut; other troubles are multiples of that"}
    )
    megabytes: float = field(
        default=ALLOWED_GROWTH.megabytes, metadata={"help": "by which memory may grow after the last kill"}
    )
    minutes: float = field(default=75.0, metadata={"help": "after which the run is cut short"})


class Run:
    """After `carry_out`, its attributes are the evidence for the checks.

    The station `lab` has everything. The station `dock` follows its library, and watches a folder.
    """

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.plan, self._folder = plan, folder
        self.done: Counter[str] = Counter()
        self._calm = threading.Event()
        self.stations = {name: Victim(folder / name / "station.yaml") for name in ("lab", "dock")}
        self.lab, self.dock = self.stations.values()
        self.units = [
            Unit(family, folder, seed=plan.seed, fault_every=plan.fault_every)
            for family in FAMILIES[: plan.instruments]
        ]
        self._bulk = {self.lab: Exporter("bulk", folder), self.dock: Exporter("inward", folder)}
        self.manager = Manager(self.lab, Exporter("lots", folder), self._calm, self.done)
        self.exporters = {
            "lab": [self._bulk[self.lab], self.manager.exporter],
            "dock": [self._bulk[self.dock]],
        }
        self.page = Page(unit.name for unit in self.units)
        self.operators = [Operator(unit, self.page) for unit in self.units if unit.family.trigger == "button"]
        self.plc = LinePlc(
            [each.name for each in (*self.units, *self.exporters["lab"])],
            [unit.name for unit in self.units if unit.family.trigger == "command"],
        )
        self.inboxes = {(name, stream): Inbox() for name in self.stations for stream in STREAMS}
        self.scada = ScadaHost()
        self.troubles = defaultdict[str, list[list[float]]](list)
        """By kind, when each began and ended."""
        self.usage: list[Usage] = []
        self.steady_readings = 0
        self.stuck: list[str] = []
        """What had not come about by the end."""
        self.seconds = 0.0
        self._began = self._reported = time.monotonic()

    def carry_out(self) -> None:
        with ExitStack() as stack:
            self._set_up(stack)
            chores = self._chores()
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
            self._drain()
        self.seconds = time.monotonic() - self._began

    def _set_up(self, stack: ExitStack) -> None:
        self.broker = broker = stack.enter_context(Broker(self._folder))
        self.hook = stack.enter_context(HookServer())
        for (name, stream), inbox in self.inboxes.items():
            stack.enter_context(subscribe(broker, f"spectrod/{name}/+/{stream.removesuffix('s')}", inbox))
        host = stack.enter_context(Subscriber(broker.port, "spBv1.0/plant/DDATA/#"))
        host.client.on_message = lambda _client, _data, got: self.scada.add(got.topic, got.payload)
        broker.stop()  # So that it has saved the subscribers' sessions by its first kill.
        broker.start()
        units = {unit.name: stack.enter_context(unit).entry(self.plan.pace) for unit in self.units}
        write_settings(
            self._folder / "lab",
            instruments=units | {each.name: each.entry() for each in self.exporters["lab"]},
            mqtt=broker.settings | {"sparkplug": {"group": "plant"}},
            modbus=self.plc.settings(),
            alerts=[alerts.RULE | {"webhook": self.hook.url}],
            plant={"publish": True},
        )
        self.manager.write_standard(truth.STRICT)
        write_settings(
            self._folder / "dock",
            station="dock",
            instruments={each.name: each.entry() for each in self.exporters["dock"]},
            mqtt=broker.settings,
            plant={"follow": public_key(make_key(self._folder / "lab" / "plant-library.key"))},
        )
        for station in self.stations.values():
            station.start()
            stack.callback(station.close)

    # The daemon's life

    def _kill_again_and_again(self) -> None:
        chance = random.Random(self.plan.seed)
        with self._trouble("station down"):
            self._wait(self.lab.is_up)
            start_up = time.monotonic() - self._began
        while self.done["kills"] < self.plan.kills:
            # By results and not by time, so that a slow machine does not spend it all on starting.
            enough = self.lab.printed + chance.uniform(0, 2 * self.plan.readings)
            if not self._wait(lambda enough=enough: self.lab.is_up() and self.lab.printed >= enough):
                return
            time.sleep(chance.uniform(0, 0.2))  # The screen is written at intervals.
            with self._trouble("station down"):
                self._kill()
                if self.done["kills"] % EARLY_KILL_EVERY == 1 and self.done["kills"] < self.plan.kills:
                    time.sleep(chance.uniform(0.5, 1) * start_up)
                    self._kill()
                began = time.monotonic()
                self._wait(self.lab.is_up)
                start_up = time.monotonic() - began

    def _kill(self) -> None:
        self.lab.kill()
        self.lab.start()
        self.done["kills"] += 1

    def _run_steadily(self) -> None:
        first = self.lab.printed

        def is_enough() -> bool:
            self.usage.append(self.lab.usage())
            self.steady_readings = self.lab.printed - first
            return self.steady_readings >= self.plan.steady_readings and all(map(self.done.get, HAPPENINGS))

        self._wait(lambda: self.lab.is_up() and is_enough())

    def _call_the_roll(self) -> None:
        self._await("the station", self.lab.is_up)
        since = f"SELECT instrument FROM results WHERE sequence > {self.lab.last('results')}"
        for unit in self.units:
            query = f"{since} AND instrument = '{unit.name}' LIMIT 1"
            self._await(unit.name, lambda query=query: self.lab.is_up() and self.lab.column(query))

    def _drain(self) -> None:
        """Take the instruments away, give each stream a last entry, and wait until all is delivered."""
        for unit in self.units:
            unit.unplug()
        chance = random.Random(f"{self.plan.seed} last")
        for name, station in self.stations.items():
            self._await(f"the station {name}", station.is_up)
        limit = self._await("an edit", lambda: self.manager.edit_the_limit(chance, in_file=False))
        self._await("the follower's library", lambda: f'"de2000":{limit}' in self._library(self.dock))
        for name, station in self.stations.items():
            self._await(f"delivery by {name}", partial(self._has_delivered, station))
            self._bulk[station].export([truth.spectrum(chance)])
            for exporter in self.exporters[name]:
                self._await(exporter.name, lambda each=exporter, at=station: not each.waiting(at))
        self._await("the alerts", self._alerts_are_out)
        for (name, stream), inbox in self.inboxes.items():
            last = self.stations[name].last(stream)
            self._await(f"the {stream} of {name}", lambda inbox=inbox, last=last: inbox.highest >= last)
        self._await("Sparkplug", lambda: self.scada.highest >= self.lab.last("results"))
        for name, station in self.stations.items():
            self._replay(name, station)
            station.stop()

    @staticmethod
    def _library(station: Victim) -> str:
        answer = station.ask("GET", "/api/standards")
        return answer.text if answer else ""

    @staticmethod
    def _has_delivered(station: Victim) -> bool:
        health = station.json("GET", "/api/status")
        return bool(health) and all(
            each["connected"] and not each["backlog"] for each in health["deliveries"].values()
        )

    def _alerts_are_out(self) -> bool:
        """A summary that is held back at a stop would be sent only after the next start."""
        return bool(
            self.lab.column(
                "SELECT 1 FROM state WHERE key GLOB 'alerts/outbox/*' AND value NOT GLOB '*\"count\"*' "
                "AND value ->> '$.read.results' >= (SELECT max(sequence) FROM results WHERE verdict = 'fail')"
            )
        ) and self._has_delivered(self.lab)

    def _replay(self, name: str, station: Victim) -> None:
        """Fill the gaps that a killed broker has left, as the manual says."""
        gaps = {
            stream: [n for n in inbox.forgotten if n not in inbox.first]
            for stream, inbox in ((stream, self.inboxes[name, stream]) for stream in STREAMS)
        }
        times = sorted(
            time
            for stream, numbers in gaps.items()
            for time in station.column(
                f"SELECT unixepoch(time) FROM {stream} WHERE sequence IN ({','.join(map(str, numbers))})"
            )
        )
        while times:
            stretch = [each for each in times if each < times[0] + 10]
            since, until = (time.strftime("%FT%TZ", time.gmtime(at)) for at in (times[0], stretch[-1] + 1))
            spectrod("replay", "-c", station.config, "--since", since, "--until", until)
            self.done["replays"] += 1
            times = times[len(stretch) :]
        for stream, numbers in gaps.items():
            got = self.inboxes[name, stream].first
            self._await(f"the replay of {name}", lambda got=got, owed=numbers: all(n in got for n in owed))

    def _await(self, what: str, condition: Callable[[], object]) -> object:
        """Wait for as long as anything moves."""
        moved_at, progress = time.monotonic(), None
        while not (value := condition()):
            # Results flow during the roll call whether or not this instrument is stuck.
            now = self._calm.is_set() and [len(each.first) for each in self.inboxes.values()]
            if now != progress:
                moved_at, progress = time.monotonic(), now
            if time.monotonic() - moved_at > STUCK_SECONDS:
                self.stuck.append(what)
                break
            time.sleep(TICK_SECONDS)
        return value

    def _wait(self, condition: Callable[[], bool]) -> bool:
        while self._has_time():
            if condition():
                return True
            time.sleep(TICK_SECONDS)
        return False

    def _has_time(self) -> bool:
        now = time.monotonic()
        if now - self._reported > REPORT_SECONDS:
            self._reported = now
            memory = f", {self.usage[-1].megabytes:.1f} MB" if self.usage else ""
            progress = f"{self.done['kills']} kills, {self.lab.printed} + {self.dock.printed} results{memory}"
            print(f"{now - self._began:5.0f} s: {progress}", file=sys.stderr)
        return now - self._began < 60 * self.plan.minutes and not self._calm.is_set()

    @contextmanager
    def _trouble(self, kind: str) -> Iterator[None]:
        self.troubles[kind].append(span := [time.time(), math.inf])
        try:
            yield
        finally:
            span[1] = time.time()

    # Everyone else, each on a thread

    def _chores(self) -> list[Chore]:
        return [
            *(self._cut_a_cable, self._upset_the_broker, self._refuse_alerts, self._kill_the_follower),
            *(self._stall_a_browser, self._watch_the_page, self._run_the_plc, self._calibrate),
            *(self._work_a_lot, self._edit_the_standard, self._edit_the_settings),
            *(operator.take_a_turn for operator in self.operators),
            *(partial(self._export, station) for station in self._bulk),
            *[self._fill_the_disk] * CAN_FILL_DISK,
        ]

    def _repeat(self, chore: Chore, number: int) -> None:
        chance = random.Random(f"{self.plan.seed} {number}")
        try:
            while not self._calm.is_set():
                with suppress(CalledOff):
                    chore(chance)
        finally:
            self._calm.set()  # If one fails, the run has no worth.

    def _pause(self, chance: random.Random, paces: float) -> None:
        if self._calm.wait(chance.uniform(0.5, 1.5) * paces * self.plan.pace):
            raise CalledOff

    def _once_up(self, station: Victim) -> str:
        while not self._calm.wait(TICK_SECONDS):
            if url := station.url:
                return url
        raise CalledOff

    @contextmanager
    def _counting(self, happening: str, afterwards: Callable[[], object]) -> Iterator[None]:
        try:
            yield
        finally:
            afterwards()
            self.done[happening] += 1

    def _cut_a_cable(self, chance: random.Random) -> None:
        unit = chance.choice(self.units)
        self._pause(chance, 0.75)
        with self._counting("cable cuts", unit.replug):
            unit.unplug()
            self._pause(chance, 0.25)

    def _upset_the_broker(self, chance: random.Random) -> None:
        for happening in ("broker kills", "broker stops"):
            self._pause(chance, 8)
            with self._counting(happening, self.broker.start):
                self.broker.go_away(killed=happening == "broker kills")
                self._pause(chance, 0.5)

    def _refuse_alerts(self, chance: random.Random) -> None:
        self._pause(chance, 10)
        with self._counting("webhook outages", lambda: setattr(self.hook, "answer", (200, {}))):
            self.hook.answer = 503, {}
            self._pause(chance, 1.5)

    def _fill_the_disk(self, chance: random.Random) -> None:
        """Either no write succeeds, or the journal's log cannot grow and a write is torn partway."""
        self._pause(chance, 8)
        self._once_up(self.lab)
        size = 0
        with suppress(OSError):
            size = self.lab.journal.with_name(f"{self.lab.journal.name}-wal").stat().st_size
        with self._trouble("disk full"), self._counting("full disks", partial(self.lab.limit_files, None)):
            self.lab.limit_files(chance.choice((0, chance.randint(size // 2, size + 20_000))))
            self._pause(chance, 0.5)

    def _kill_the_follower(self, chance: random.Random) -> None:
        self._pause(chance, 15)
        if self.dock.is_up():
            with self._counting("follower kills", self.dock.start):
                self.dock.kill()

    def _export(self, station: Victim, chance: random.Random) -> None:
        """Keep a file ahead of the station. The follower gets none before it has a library."""
        self._once_up(station)
        exporter = self._bulk[station]
        if exporter.logbook.sent or station.column("SELECT 1 FROM standards LIMIT 1"):
            is_ahead = (
                station is self.dock and self.dock.printed > self.plan.follower_share * self.lab.printed
            )
            if not is_ahead and exporter.waiting(station) <= self.plan.rows:
                exporter.export([truth.spectrum(chance) for _ in range(self.plan.rows)])

    def _work_a_lot(self, chance: random.Random) -> None:
        self._pause(chance, 0.5)
        self.manager.work_a_lot(chance)

    def _edit_the_standard(self, chance: random.Random) -> None:
        self._pause(chance, 3)
        self._once_up(self.lab)
        self.manager.edit_the_limit(chance, in_file=chance.random() < 0.3)

    def _edit_the_settings(self, chance: random.Random) -> None:
        self._pause(chance, 15 if self.done["edits of the settings"] else 4)
        self._once_up(self.lab)
        if self.usage and self.done["edits of the settings"]:  # A fresh start would hide a leak.
            return
        with self._trouble("new settings"):
            self.manager.edit_the_settings(chance)

    def _stall_a_browser(self, chance: random.Random) -> None:
        url = self._once_up(self.lab)
        with suppress(OSError), open_live_stream(url, STALLED_BUFFER):
            self.done["stalled browsers"] += 1
            # Long enough for the buffers to fill, unless a kill comes first.
            leave_at = time.monotonic() + chance.uniform(20, 40) * self.plan.pace
            while self.lab.url is url and time.monotonic() < leave_at and not self._calm.wait(TICK_SECONDS):
                pass

    def _watch_the_page(self, _: random.Random) -> None:
        self.page.follow(self._once_up(self.lab), self._is_watched)

    def _is_watched(self) -> bool:
        return not self._calm.is_set() or any(each.is_waiting for each in self.operators)

    def _run_the_plc(self, _: random.Random) -> None:
        self._once_up(self.lab)
        self.plc.work(lambda: not self._calm.is_set(), pause=self.plan.pace / 80)

    def _calibrate(self, chance: random.Random) -> None:
        self._pause(chance, 0.5)
        for unit in self.units:
            if self.page.shown[unit.name][-1].state == "needs_calibration":
                self.done["calibrations"] += unit.calibrate_through(self.lab)
