"""From the instrument to an MQTT subscriber, through a real daemon and Mosquitto."""

import queue
import shutil
import socket
import sqlite3
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks import lab
from benchmarks.figures import Figure, Target, duration, timed, whole
from benchmarks.past import past_of
from spectrod.settings.station import Settings
from spectrod.station.station import Station
from tests.support.accounts import PEOPLE, add_people, password
from tests.support.modbus import Plc
from tests.support.mosquitto import Mosquitto, Subscriber
from tests.support.simulators import RecordingBench
from tests.support.waiting import free_port

PAUSE_SECONDS = 0.05
"""Before each reading and each bare commit, so that both find the machine at rest."""
SCAN_SECONDS = 0.02
"""Between two of a PLC's reads."""
WINDOW = 20
"""How many messages Mosquitto lets a client have unanswered."""
LONGEST_DRAIN_SECONDS = 300


class Arrivals(Subscriber):
    """A subscriber that gives each message's time and payload in turn."""

    def __init__(self, broker: Mosquitto, topic: str) -> None:
        super().__init__(broker.port, topic)
        self.waiting: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        self.client.on_message = lambda _c, _d, got: self.waiting.put((time.perf_counter(), got.payload))

    def next(self) -> tuple[float, bytes]:
        return self.waiting.get(timeout=30)


class Operator:
    """Presses the instrument's button, and times the verdict from the last byte of the reading."""

    def __init__(self, bench: RecordingBench, arrivals: Arrivals) -> None:
        self.payload = b""
        self._bench, self._arrivals = bench, arrivals
        self._writes: list[tuple[int, float]] = []
        write = bench._port.write

        def noting(data: bytes) -> int:
            self._writes.append((len(data), time.perf_counter()))
            return write(data)

        bench._port.write = noting

    def delay(self) -> float:
        time.sleep(PAUSE_SECONDS)
        self._writes.clear()
        self._bench.press()
        arrived, self.payload = self._arrivals.next()
        # A CM-2600d's reading is the spectrum, its longest frame, and then the answer to one more question.
        _, last_byte = self._writes[self._writes.index(max(self._writes)) + 1]
        return arrived - last_byte


class BarePublisher:
    """paho and nothing else, driven from the caller's thread: that is quicker than with one of its own."""

    def __init__(self, broker: Mosquitto) -> None:
        self.client = client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        self._unanswered = 0
        client.on_socket_open = lambda _c, _d, to: to.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_publish = self._answered
        client.connect("127.0.0.1", broker.port, keepalive=0)
        while not client.is_connected():
            self._exchange()

    def close(self) -> None:
        self.client.disconnect()

    def _answered(self, *_: object) -> None:
        self._unanswered -= 1

    def _exchange(self) -> None:
        if error := self.client.loop():
            raise ConnectionError(f"The bare publisher lost the broker: {error!r}")

    def publish(self, topic: str, payload: bytes) -> None:
        while self._unanswered >= WINDOW:
            self._exchange()
        self._unanswered += 1
        self.client.publish(topic, payload, qos=1)

    def settle(self) -> None:
        while self._unanswered:
            self._exchange()


def spread(delays: list[float]) -> str:
    return f"{duration(statistics.median(delays))}, p99 {duration(np.percentile(delays, 99))}"


def keep_polling(port: int, stopping: threading.Event) -> None:
    with Plc(port) as plc:
        while not stopping.wait(SCAN_SECONDS):
            plc.read()


@contextmanager
def busy_station(folder: Path, bench: RecordingBench, broker: Mosquitto) -> Iterator[None]:
    """Run a station with someone signed in, a PLC that polls it, and alerts for a server that is down."""
    port, stopping = free_port(), threading.Event()
    with socket.socket() as down, ThreadPoolExecutor() as pool:
        down.bind(("127.0.0.1", 0))  # It never listens.
        parts = {
            "mqtt": {"url": broker.url},
            "modbus": {"port": port},
            "alerts": [{"webhook": f"http://127.0.0.1:{down.getsockname()[1]}/"}],
        }
        config = lab.bench_settings(folder, bench, station="busy", **parts)
        with Station(Settings(config)) as station:
            add_people(station)
        with lab.ready(config) as daemon:
            name = PEOPLE["operator"]
            status, answer = daemon.request(
                "POST", "/api/session", {"name": name, "password": password(name)}
            )
            if status >= 300:
                raise RuntimeError(f"Nobody could sign in: {answer}")
            polling = pool.submit(keep_polling, port, stopping)
            try:
                yield
            finally:
                stopping.set()
            polling.result()
            daemon.wait_for_output("is waiting to be sent")


def latency(*, readings: int = 400) -> Iterator[Figure]:
    topic = "spectrod/lab/bench/result"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto())
        benches = [stack.enter_context(lab.instrument(first_fails=True)) for _ in range(2)]
        arrivals = stack.enter_context(Arrivals(broker, "spectrod/+/bench/result"))
        publisher = stack.enter_context(closing(BarePublisher(broker)))
        database = stack.enter_context(closing(sqlite3.connect(folder / "bare", isolation_level=None)))
        database.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (payload)"
        )
        stack.enter_context(lab.ready(lab.bench_settings(folder, benches[0], mqtt={"url": broker.url})))
        stack.enter_context(busy_station(folder / "busy", benches[1], broker))
        operator, busy_operator = (Operator(bench, arrivals) for bench in benches)

        def bare() -> float:
            time.sleep(PAUSE_SECONDS)
            began = time.perf_counter()
            database.execute("INSERT INTO t VALUES (?)", [operator.payload])
            publisher.publish(topic, operator.payload)
            arrived, _ = arrivals.next()
            publisher.settle()
            return arrived - began

        turns = [(operator.delay(), bare(), busy_operator.delay()) for _ in range(readings + 1)]
    plain, floor, busy = map(list, zip(*turns[1:], strict=True))
    yield Figure(
        "Last byte from the instrument to a subscriber of `result`",
        spread(plain),
        f"a commit and a hop: {spread(floor)}",
        statistics.median(plain) / statistics.median(floor),
        "× as long",
        Target("at most", 2),
    )
    for work, share in (
        ("The same with alerts to a dead server, Modbus polled and accounts on", 50),
        ("Its 99th percentile", 99),
    ):
        ours, beside = np.percentile([busy, plain], share, axis=1).tolist()
        times = duration(ours), f"without: {duration(beside)}"
        yield Figure(work, *times, ours / beside, "× as long", Target("at most", 1.2))


def bare_seconds(broker: Mosquitto, payloads: list[bytes]) -> float:
    with closing(BarePublisher(broker)) as publisher:

        def publish_all() -> None:
            for payload in payloads:
                publisher.publish("spectrod/lab/line/result", payload)
            publisher.settle()

        return timed(publish_all)


class Drain(NamedTuple):
    seconds: float
    delays_during: list[float]
    delays_after: list[float]


def drain(folder: Path, broker: Mosquitto, usual_readings: int) -> Drain:
    """Run a daemon on the journal in `folder`, and measure until it has delivered all of it."""
    with ExitStack() as stack:
        bench = stack.enter_context(lab.instrument())
        config = lab.bench_settings(folder, bench, mqtt={"url": broker.url, "replay_rate": 0})
        online, latest, in_turn = (
            stack.enter_context(Arrivals(broker, f"spectrod/lab/{topic}"))
            for topic in ("status", "bench/latest", "bench/result")
        )
        stack.enter_context(lab.ready(config))
        began, _ = online.next()
        operator = Operator(bench, latest)
        # Results go out in order, so the first live one arrives on `result` as the backlog ends.
        during = [operator.delay()]
        while in_turn.waiting.empty() and time.perf_counter() < began + LONGEST_DRAIN_SECONDS:
            during.append(operator.delay())
        return Drain(in_turn.next()[0] - began, during, [operator.delay() for _ in range(usual_readings)])


def backlog(*, count: int = 100_000, usual_readings: int = 100, rounds: int = 3) -> Iterator[Figure]:
    bare_times, drains = [], []
    with tempfile.TemporaryDirectory() as scratch:
        undelivered, copy = past_of(count).config, Path(scratch, "copy")
        payloads = lab.journalled_payloads(undelivered, count)
        for _ in range(rounds):
            with Mosquitto() as broker:  # A new one, with no retained message of the last round.
                shutil.copytree(undelivered.parent, copy)
                bare_times.append(bare_seconds(broker, payloads))
                drains.append(drain(copy, broker, usual_readings))
            shutil.rmtree(copy)
    bare, seconds = statistics.median(bare_times), statistics.median(each.seconds for each in drains)
    during = [delay for each in drains for delay in each.delays_during]
    usual = [delay for each in drains for delay in each.delays_after]
    yield Figure(
        f"Draining a backlog of {whole(count)}, unpaced",
        f"{whole(count / seconds)} a second",
        f"bare paho: {whole(count / bare)} a second",
        bare / seconds,
        "× its rate",
        Target("at least", 0.5),
    )
    yield Figure(
        "Live verdicts on `latest` meanwhile",
        spread(during),
        f"with no backlog: {spread(usual)}",
        statistics.median(during) / statistics.median(usual),
        "× as long",
        Target("at most", 2),
    )
