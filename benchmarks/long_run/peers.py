"""The daemon as a process to kill, and those who listen to it: a subscriber and a stalled browser."""

import hashlib
import json
import re
import socket
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import psutil

from tests.support.daemon import Daemon
from tests.support.mosquitto import Subscriber

_CRASH = re.compile(r"Traceback|internal error", re.IGNORECASE)


class Usage(NamedTuple):
    megabytes: float
    threads: int
    handles: int


class Victim:
    """One `spectrod run` after another, on the same settings and journal."""

    def __init__(self, config: Path) -> None:
        self.url: str | None = None
        """Set once the present process serves its page."""
        self.crashes: list[str] = []
        self.killed_at: list[float] = []
        self._config = config
        self._daemon = Daemon(config)

    def is_up(self) -> bool:
        if self._daemon.process.poll() is not None:
            self.crashes.append(f"It ended by itself: {self._daemon.output[-1000:]}")
            self.kill_and_restart()
        if not self.url and (found := re.search(r"Station page: (\S+)\s", self._daemon.output)):
            self.url = found[1].rstrip("/")
        return self.url is not None

    def kill_and_restart(self) -> None:
        self.kill()
        self._daemon = Daemon(self._config)

    def kill(self) -> None:
        self.url = None
        self._daemon.kill()
        self.killed_at.append(time.time())
        output = self._daemon.output
        if found := _CRASH.search(output):
            self.crashes.append(output[max(found.start() - 200, 0) : found.start() + 3000])

    def stop(self) -> None:
        # On Windows, terminating a process is killing it.
        if (status := self._daemon.stop()) and psutil.POSIX:
            self.crashes.append(f"It left with status {status} when told to stop.")

    def usage(self) -> Usage:
        process = psutil.Process(self._daemon.process.pid)
        handles = process.num_fds() if psutil.POSIX else process.num_handles()
        return Usage(process.memory_info().rss / 1e6, process.num_threads(), handles)


def fingerprint(record: Mapping[str, Any]) -> bytes:
    """Identify a result's or an event's content, however late it came."""
    content = json.dumps({**record, "replayed": None}, sort_keys=True)
    return hashlib.blake2b(content.encode(), digest_size=12).digest()


class Inbox:
    """What arrived of one stream: by sequence, in the order of first arrival."""

    def __init__(self) -> None:
        self.first: dict[int, bytes] = {}
        self.repeats = 0
        self.changed: list[int] = []
        """Sequences that came again with another content."""

    def add(self, record: Mapping[str, Any]) -> None:
        sequence, content = record["sequence"], fingerprint(record)
        self.repeats += sequence in self.first
        if self.first.setdefault(sequence, content) != content:
            self.changed.append(sequence)


def subscribe(port: int, topic: str, inbox: Inbox) -> Subscriber:
    subscriber = Subscriber(port, f"spectrod/+/+/{topic}")
    subscriber.client.on_message = lambda _client, _data, got: inbox.add(json.loads(got.payload))
    return subscriber


def stalled_browser(url: str) -> socket.socket:
    """Open the live stream, see it begin, and read no more. Raises `OSError` if the daemon has gone."""
    address = urlsplit(url)
    browser = socket.socket()
    try:
        browser.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        browser.settimeout(30)
        browser.connect((address.hostname, address.port))
        browser.sendall(f"GET /api/events HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())
        if not browser.recv(12).endswith(b" 200"):
            raise ConnectionError("The live stream did not begin.")
    except OSError:
        browser.close()
        raise
    return browser
