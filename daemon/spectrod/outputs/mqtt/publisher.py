"""Publishing the JSON topics: the live state on the retained ones, the journal on `result` and `event`."""

import logging
import math
import time
from collections import deque
from functools import partial

from paho.mqtt.client import MQTTMessage

from spectrod import clock
from spectrod.journal.chain import START
from spectrod.journal.records import Stream
from spectrod.outputs.cursor import RETRY_SECONDS, Cursor
from spectrod.outputs.mqtt.broker_output import MAX_WAITING_ALARMS, BrokerOutput, BrokerSession
from spectrod.outputs.mqtt.commands import CommandReceiver
from spectrod.outputs.mqtt.connection import BrokerConnection
from spectrod.outputs.mqtt.connector import Will
from spectrod.outputs.mqtt.reducing import smaller_forms
from spectrod.outputs.mqtt.topics import STREAM_LEAVES, ChainHead, Leaf, Presence, Topics
from spectrod.outputs.pace import Pace
from spectrod.settings.broker_access import BrokerAccess
from spectrod.settings.mqtt import MqttSettings
from spectrod.station.live import InstrumentState, LiveInstrument, state_of
from spectrod.station.station import Station
from spectrod.strict_json import encode_bytes

log = logging.getLogger(__name__)
LATE_SECONDS = 2.0  # What has waited this long, or up to twice as long, is marked `replayed`.
HEAD_SECONDS = 10.0  # A head vouches for all before it, so few need be sent.
_ROOM_FOR_LIVE = 4
_STATE_KEYS = frozenset(InstrumentState.__annotations__)
_ONLINE, _OFFLINE = (encode_bytes(Presence(online=online)) for online in (True, False))


class Publisher(BrokerOutput):
    name, title, streams = "mqtt", "MQTT", ("results", "events")

    def __init__(
        self, station: Station, settings: MqttSettings, access: BrokerAccess, client_id: str
    ) -> None:
        super().__init__(station, access, client_id)
        self.settings = settings
        self.topics = Topics(settings.prefix, station.name)
        self.receiver = CommandReceiver(station, self.wake) if settings.commands else None
        self.has_told_of_head = False
        # Of `state` and `latest` only the newest matters, but an alarm that ends at once must still ring.
        self.stale: dict[tuple[str, Leaf], None] = {}
        self.alarms: dict[str, deque[LiveInstrument]] = {
            name: deque(maxlen=MAX_WAITING_ALARMS) for name in station.sources
        }

    def will(self) -> Will:
        return Will(self.topics.status, _OFFLINE, retain=True)

    def notice(self, instrument: LiveInstrument, keys: frozenset[str]) -> bool:
        if "alarm" in keys:
            self.alarms[instrument["name"]].append(instrument)
        if "latest" in keys:
            self.stale[instrument["name"], "latest"] = None
        if keys & _STATE_KEYS:
            self.stale[instrument["name"], "state"] = None
        return bool(self.stale) or "alarm" in keys

    def begin(self, connection: BrokerConnection) -> BrokerSession:
        return _PublisherSession(self, connection)

    def stop(self) -> None:
        if self.receiver:
            self.receiver.close()
        super().stop()


class _PublisherSession(BrokerSession):
    def __init__(self, output: Publisher, connection: BrokerConnection) -> None:
        self._output = output
        self._connection = connection
        self._live, self._journal = output.station.live, output.station.journal
        self._topics = output.topics
        self._cursors = {
            stream: Cursor(self._journal, stream, output.position(stream)) for stream in output.streams
        }
        self._pace = Pace(output.settings.replay_rate, output.station.pipeline.recording)
        self._late = self._seen = self._gate = self._mark = self._journal.last
        self._marked_at = clock.elapsed()
        self._events_may_reach = 0
        self._refused: dict[str, tuple[bytes, str]] = {}
        self._retry_at = 0.0
        self._head, self._head_due = START, 0.0
        self._deaf: str | None = None
        if output.receiver:  # Before `status`, so that whoever sees us online can be heard.
            connection.subscribe(
                self._topics.of("+", "command"), partial(setattr, self, "_deaf"), as_published=True
            )

        # Today's truth goes first, and alarms that came and went during an outage are not rung.
        # `latest` comes last because it is the one that a broker may find too large.
        output.stale.clear()
        for waiting in output.alarms.values():
            waiting.clear()
        self._first: deque[tuple[str, bytes]] = deque([(self._topics.status, _ONLINE)])
        shown = list(self._live.instruments.values())
        leaves: tuple[Leaf, ...] = ("state", "alarm", "latest")
        for leaf in leaves:
            self._first.extend(
                self._message(each, leaf) for each in shown if leaf != "latest" or each["latest"]
            )

    def _message(self, instrument: LiveInstrument, leaf: Leaf) -> tuple[str, bytes]:
        value = state_of(instrument) if leaf == "state" else instrument.get(leaf)
        return self._topics.of(instrument["name"], leaf), encode_bytes(value)

    def receive(self, message: MQTTMessage) -> None:
        if self._output.receiver and message.topic.endswith("/command"):
            self._output.receiver.receive(
                message.topic.split("/")[-2], bytes(message.payload), retained=message.retain
            )

    # Live topics

    def send_live(self) -> float:
        while self._connection.room > 0 and (message := self._next_retained()):
            self._retain(*message)
        receiver = self._output.receiver
        while receiver and receiver.replies and self._connection.room > 0:
            instrument, reply = receiver.replies.popleft()
            self._connection.publish(
                self._topics.of(instrument, "reply"), reply, receiver.reply_answered, smaller=smaller_forms
            )
        if not self._refused or self._connection.unanswered:
            return math.inf
        # With nothing in flight, what was refused is the newest value, so sending it again undoes nothing.
        if (wait := self._retry_at - time.monotonic()) > 0:
            return wait
        self._first.extend((topic, payload) for topic, (payload, _) in self._refused.items())
        self._retry_at = time.monotonic() + RETRY_SECONDS
        return 0.0

    def _next_retained(self) -> tuple[str, bytes] | None:
        if self._first:
            return self._first.popleft()
        for waiting in self._output.alarms.values():
            if waiting:
                return self._message(waiting.popleft(), "alarm")
        if stale := self._output.stale:
            name, leaf = next(iter(stale.copy()))
            del stale[name, leaf]  # Before the live state is read, so that a change in between is sent too.
            return self._message(self._live.instruments[name], leaf)
        return None

    def _retain(self, topic: str, payload: bytes) -> None:
        def answered(refusal: str | None) -> None:
            if refusal:
                self._refused[topic] = (payload, refusal)
                self._retry_at = time.monotonic() + RETRY_SECONDS
            else:
                self._refused.pop(topic, None)

        self._connection.publish(topic, payload, answered, retain=True, smaller=smaller_forms)

    # Results and events

    def send_journalled(self) -> float:
        last = self._journal.last
        if clock.elapsed() - self._marked_at >= LATE_SECONDS:
            self._late, self._mark, self._marked_at = self._mark, last, clock.elapsed()
        results = self._cursors["results"]
        # New results do not use up the rate, or a fast line would never get out of its backlog.
        is_behind = results.sent < self._late["results"] and not results.refusal
        self._pace.credit = self._pace.credit + last["results"] - self._seen["results"] if is_behind else 0
        self._seen = last
        wait = self._send("results", last["results"])
        # An event follows the results before it, so that no consumer gets a void ahead of its result.
        if results.sent >= last["results"]:
            self._gate = last
        if results.sent >= self._gate["results"]:
            self._events_may_reach, self._gate = self._gate["events"], last
        wait = min(wait, self._send("events", self._events_may_reach))
        if any(each.sent < self._late[stream] and not each.refusal for stream, each in self._cursors.items()):
            return wait  # The head follows a backlog.
        return min(wait, self._send_head())

    def _send_head(self) -> float:
        """Publish the chain's head if it has moved. A refusal holds up nothing, since the next says more."""
        if (head := self._journal.head) == self._head:
            return HEAD_SECONDS  # A version or a pruning moves it, and wakes nobody.
        if (wait := self._head_due - time.monotonic()) > 0:
            return wait
        if self._connection.room <= 0:
            return math.inf
        self._head, self._head_due = head, time.monotonic() + HEAD_SECONDS
        payload = ChainHead(
            station=self._journal.station,
            journal_id=self._journal.id,
            link=head.link,
            hash=head.hash.hex(),
            time=clock.timestamp(),
        )
        self._connection.publish(self._topics.chain, encode_bytes(payload), self._head_answered, retain=True)
        return HEAD_SECONDS

    def _head_answered(self, refusal: str | None) -> None:
        if refusal and not self._output.has_told_of_head:
            self._output.has_told_of_head = True
            log.warning("%s The head of the journal's chain is not published.", refusal)

    def _send(self, stream: Stream, last: int) -> float:
        cursor, connection = self._cursors[stream], self._connection
        while True:
            is_late = cursor.sent < self._late[stream] or cursor.refusal is not None
            if wait := max(cursor.wait(last), self._pace.wait() if is_late else 0):
                return wait
            if connection.unanswered and connection.room <= _ROOM_FOR_LIVE:
                return math.inf
            if self._output.stale:  # A live verdict does not wait for the rest of this batch.
                self.send_live()
                continue
            if taken := cursor.take(last):
                entry, on_answer = taken
                if is_late:
                    self._pace.spend()
                payload = entry.replayed_payload() if is_late else entry.payload
                topic = self._topics.of(entry.instrument, STREAM_LEAVES[stream])
                connection.publish(
                    topic, payload.encode(), on_answer, smaller=smaller_forms, can_wait=is_late
                )

    def positions(self) -> dict[Stream, int]:
        return {stream: cursor.confirmed for stream, cursor in self._cursors.items()}

    def is_current(self) -> bool:
        output = self._output
        has_replies = output.receiver is not None and output.receiver.is_busy()
        return not (
            self._first or output.stale or self._refused or any(output.alarms.values()) or has_replies
        )

    def trouble(self) -> str | None:
        refusals = (
            *(each.refusal for each in self._cursors.values()),
            *(why for _, why in self._refused.values()),
        )
        return next(filter(None, refusals), self._deaf)

    def say_goodbye(self) -> None:
        self._retain(self._topics.status, _OFFLINE)
        self._head_due = 0.0
        self._send_head()
