"""Server-sent events. Nothing is queued: a woken client is sent what differs from its last look."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Iterator
from typing import Any

from spectrod.clock import timestamp
from spectrod.commands.jobs import status
from spectrod.journal.actor import STATION
from spectrod.station.live import LiveInstrument
from spectrod.station.station import Station
from spectrod.strict_json import encode
from spectrod.web.views.swatches import swatches_of

MAX_CLIENTS = 100
HEARTBEAT_SECONDS = 2.0
_GAP_SECONDS = 0.05  # Between two sends to a client, however fast results come.


class Feed:
    """The station's changes, for any number of clients on one event loop."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._clients: set[asyncio.Event] = set()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._waking = False
        self._closed = False
        self._standards_changes = 0
        station.live.watch(self._note)
        station.journal.follow(self._wake_soon)

    @property
    def is_full(self) -> bool:
        return len(self._clients) >= MAX_CLIENTS

    def close(self) -> None:
        """End every stream."""
        self._closed = True
        self._wake_soon()

    def _note(self, _: LiveInstrument | None, keys: frozenset[str]) -> None:
        self._standards_changes += "standards" in keys
        self._wake_soon()

    def _wake_soon(self) -> None:
        """Called on other threads."""
        if self._loop and self._clients and not self._waking:
            self._waking = True
            with contextlib.suppress(RuntimeError):  # The server has stopped.
                self._loop.call_soon_threadsafe(self._wake)

    def _wake(self) -> None:
        self._waking = False
        for client in self._clients:
            client.set()

    async def stream(self) -> AsyncIterator[str]:
        self._loop = asyncio.get_running_loop()
        woken, seen = asyncio.Event(), dict[str, Any]()
        self._clients.add(woken)
        try:
            yield "retry: 1000\n\n"
            while not self._closed:
                woken.clear()
                yield "".join(self._news(seen)) or _event("heartbeat", {})
                await asyncio.sleep(_GAP_SECONDS)
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(HEARTBEAT_SECONDS):
                        await woken.wait()
        finally:
            self._clients.discard(woken)

    def _news(self, seen: dict[str, Any]) -> Iterator[str]:
        def is_new(key: str, value: object) -> bool:
            before, seen[key] = seen.get(key), value
            return value != before

        now = status(self._station, STATION)
        station = {key: value for key, value in now.items() if key != "instruments"}
        if is_new("station", station):
            names = [instrument["name"] for instrument in now["instruments"]]
            yield _event("station", {**station, "instruments": names})
        for instrument in now["instruments"]:
            if is_new(f"instrument/{instrument['name']}", instrument):
                latest = instrument["latest"]
                yield _event("instrument", {**instrument, "swatches": latest and swatches_of(latest)})
        if is_new("standards", self._standards_changes):
            yield _event("standards", {})
        if is_new("log", last := self._station.journal.last["events"]):
            yield _event("log", {"sequence": last})
        if is_new("clock", (time := timestamp())[:16]):  # Each minute, and when the PC's clock is set.
            yield _event("clock", {"time": time})


def _event(name: str, data: object) -> str:
    return f"event: {name}\ndata: {encode(data)}\n\n"
