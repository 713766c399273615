"""Commands that arrive over MQTT: checked on the publishing thread, carried out on others."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import Field, StrictInt, StrictStr
from pydantic_core import from_json
from typing_extensions import TypedDict

from spectrod.clock import Moment
from spectrod.commands import jobs, measuring
from spectrod.errors import BadInput, Refused, SpectrodError, not_found
from spectrod.journal.actor import MQTT_CLIENT, Actor
from spectrod.quality.model import Model
from spectrod.settings.validation import validate
from spectrod.station.live import Job
from spectrod.station.station import Station
from spectrod.strict_json import encode_bytes

log = logging.getLogger(__name__)
MAX_BYTES = 16_000
MAX_ID_LENGTH = 200
RATE, BURST = 20, 50  # Commands a second for the station, and how many may come at once.
MAX_WAITING = 50  # For each instrument.
REMEMBER_SECONDS = 600
MAX_REMEMBERED = 2000
_MAX_WAITING_REPLIES = 1000

CommandId = Annotated[StrictStr, Field(min_length=1, max_length=MAX_ID_LENGTH)] | StrictInt


class Reply(TypedDict):
    """The payload of `{instrument}/reply`. `ok` says that the command was carried out: it is no verdict."""

    id: CommandId | None
    command: str | None
    ok: bool
    error: str | None
    data: measuring.Measured | Job | jobs.Acknowledged | jobs.Status | None
    repeated: bool


class NoArguments(Model):
    pass


class Command(NamedTuple):
    arguments: type[Model]
    run: Callable[[Station, Actor, str, Any], Any]


COMMANDS = {
    "measure": Command(measuring.Measure, measuring.measure),
    "job": Command(jobs.JobChange, jobs.set_job),
    "acknowledge": Command(jobs.Acknowledge, jobs.acknowledge),
    "status": Command(
        NoArguments, lambda station, actor, _instrument, _arguments: jobs.status(station, actor)
    ),
}


@dataclass
class _Accepted:
    content: tuple[str, Model]
    at: Moment
    reply: Reply | None = None


class CommandReceiver:
    """Each instrument's commands are carried out one at a time, in the order in which they came."""

    def __init__(self, station: Station, wake: Callable[[], None]) -> None:
        self.replies: deque[tuple[str, bytes]] = deque(maxlen=_MAX_WAITING_REPLIES)
        """Instruments and payloads, for the publishing thread to take. They outlast a lost connection."""
        self._station = station
        self._wake = wake
        self._workers = {name: ThreadPoolExecutor(1, f"commands for {name}") for name in station.sources}
        self._waiting = dict.fromkeys(station.sources, 0)
        self._counting = threading.Lock()
        self._accepted: dict[tuple[str, str | int], _Accepted] = {}
        self._allowance, self._allowed_at = float(BURST), time.monotonic()
        self._warned: set[str] = set()
        self._closed = False

    def close(self) -> None:
        with self._counting:
            self._closed = True
        for worker in self._workers.values():
            worker.shutdown(wait=False)

    def is_busy(self) -> bool:
        return any(self._waiting.values()) or bool(self.replies)

    def reply_answered(self, refusal: str | None) -> None:
        if refusal:
            self._warn_once(f"A reply was not delivered. {refusal}")

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warned and len(self._warned) < MAX_WAITING:
            self._warned.add(warning)
            log.warning("MQTT: %s", warning)

    def receive(self, instrument: str, payload: bytes, *, retained: bool) -> None:
        if not payload:  # Someone has cleared a retained command.
            return
        if retained:
            self._warn_once("A retained command was ignored. Publish commands without the retain flag.")
            return
        reply = Reply(id=None, command=None, ok=False, error=None, data=None, repeated=False)
        try:
            fields = _parse(payload)
            reply["id"] = command_id = _take_id(fields)
            reply["command"] = name = _take_name(fields)
            self._limit_rate()
            self._station.accounts.require(f"mqtt {name}", self._station.accounts.settings.mqtt_role)
            self._station.source(instrument)
            self._accept(instrument, command_id, (name, validate(COMMANDS[name].arguments, fields)), reply)
        except SpectrodError as error:
            self._reply(instrument, reply | {"error": str(error)})

    def _limit_rate(self) -> None:
        now = time.monotonic()
        self._allowance = min(BURST, self._allowance + (now - self._allowed_at) * RATE)
        self._allowed_at = now
        if self._allowance < 1:
            raise Refused(f"Too many commands: the limit is {RATE} a second. Send this one again later.")
        self._allowance -= 1

    def _accept(
        self, instrument: str, command_id: str | int, content: tuple[str, Model], reply: Reply
    ) -> None:
        # Ids are forgotten in time, so that a caller whose counter restarts is not given an old verdict.
        accepted = self._accepted
        while accepted and (
            len(accepted) > MAX_REMEMBERED or next(iter(accepted.values())).at.age() > REMEMBER_SECONDS
        ):
            del accepted[next(iter(accepted))]
        if earlier := accepted.get((instrument, command_id)):
            if earlier.content != content:
                raise Refused("That id was just used for a different command. Give each command a new id.")
            if earlier.reply:  # Otherwise the reply to the first is still to come.
                self._reply(instrument, earlier.reply | {"repeated": True})
            return
        command = _Accepted(content, Moment.now())
        with self._counting:
            if self._closed:
                raise Refused("The station is stopping.")
            if self._waiting[instrument] >= MAX_WAITING:
                raise Refused(f"Too many commands are waiting for {instrument!r}. Send this one again later.")
            self._waiting[instrument] += 1
            self._workers[instrument].submit(self._carry_out, instrument, command, reply)
        if content[0] != "status":  # It changes nothing, and an old answer would mislead.
            accepted[instrument, command_id] = command

    def _carry_out(self, instrument: str, command: _Accepted, reply: Reply) -> None:
        name, arguments = command.content
        try:
            if self._closed:
                raise Refused("The station is stopping.")
            reply |= {
                "data": COMMANDS[name].run(self._station, MQTT_CLIENT, instrument, arguments),
                "ok": True,
            }
        except SpectrodError as error:
            reply["error"] = str(error)
        except Exception:
            log.exception("MQTT: the command %s failed.", name)
            reply["error"] = "An internal error stopped the command. The station's log has the details."
        command.reply = reply
        self._reply(instrument, reply)
        with self._counting:
            self._waiting[instrument] -= 1
        self._wake()

    def _reply(self, instrument: str, reply: Reply) -> None:
        self.replies.append((instrument, encode_bytes(reply)))


def _parse(payload: bytes) -> dict[str, Any]:
    if len(payload) > MAX_BYTES:
        raise BadInput(f"The command is too large: {len(payload)} bytes, and the limit is {MAX_BYTES}.")
    try:
        fields = from_json(payload.removeprefix(b"\xef\xbb\xbf"), allow_inf_nan=False)
    except ValueError:
        fields = None
    if not isinstance(fields, dict):
        raise BadInput('A command must be a JSON object in UTF-8, such as {"id": "1", "command": "measure"}.')
    return fields


def _take_id(fields: dict[str, Any]) -> str | int:
    given = fields.pop("id", None)
    if isinstance(given, str | int) and not isinstance(given, bool) and 0 < len(str(given)) <= MAX_ID_LENGTH:
        return given
    raise BadInput(f"id: each command needs a new one: a whole number, or up to {MAX_ID_LENGTH} characters.")


def _take_name(fields: dict[str, Any]) -> str:
    given = fields.pop("command", None)
    if not isinstance(given, str):
        raise BadInput(f"command: is missing. Choose from: {', '.join(COMMANDS)}.")
    if given.lower() not in COMMANDS:
        raise not_found("command", given[:MAX_ID_LENGTH], COMMANDS)
    return given.lower()
