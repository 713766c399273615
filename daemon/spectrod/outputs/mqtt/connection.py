"""One connection to a broker, driven by the one thread that uses it.

paho runs no thread of its own here, and its callbacks only take notes. So an acknowledgement cannot
overtake its `publish`, and no error of ours can end the network loop unseen. Each connection has a
new paho client, so nothing that an earlier one queued is sent late.
"""

import logging
import math
import selectors
import socket
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from spectrod import clock
from spectrod.errors import Unreachable
from spectrod.outputs.cursor import OnAnswer
from spectrod.outputs.mqtt.client import PahoClient
from spectrod.outputs.mqtt.reasons import ALLOW_TOPIC, RAISE_LIMITS, in_words, remedy
from spectrod.outputs.mqtt.size_limit import SizeLimit
from spectrod.outputs.mqtt.waker import Waker
from spectrod.settings.broker_access import BrokerAccess

log = logging.getLogger(__name__)
MAX_UNANSWERED = 64
_MAX_RECEIVED_AT_ONCE = 200
_PACKET_OVERHEAD = 10  # The fixed header, the lengths and the packet id, at their longest.
_SHORTEST_SLEEP_SECONDS = 30.0

Smaller = Callable[[bytes], Iterable[bytes]]
"""Gives ever smaller forms of a payload."""


class BrokerError(Unreachable):
    """The broker cannot be reached, refuses us, or was lost."""


class Packet(NamedTuple):
    """A message that was sent. `mark` tells it from another of its size."""

    topic: str
    size: int
    mark: int

    @classmethod
    def of(cls, topic: str, payload: bytes) -> Self:
        return cls(topic, _size(topic, payload), hash(payload))


class _Request(NamedTuple):
    action: str
    topic: str
    on_answer: OnAnswer
    packet: Packet | None = None
    """The message that the answer vouches for."""
    send_smaller: Callable[[], bool] | None = None
    is_reduced: bool = False


class BrokerConnection:
    """Made by `Connector.connect`. Call `poll` at least every `keepalive` seconds, from the same thread."""

    def __init__(
        self, client: PahoClient, access: BrokerAccess, waker: Waker | None, size_limit: SizeLimit
    ) -> None:
        self.address = access.address
        self.is_mqtt5 = client.protocol == MQTTv5
        self.greeting: ReasonCode | None = None
        """The broker's answer to our CONNECT."""
        self.farewell: ReasonCode | None = None
        """Why the connection ended, as far as is known."""
        self.reason_given: str | None = None
        """Why the broker ended the connection, with the remedy, if it said."""
        self.leaves_will = False
        """Whether even a clean disconnect has the broker publish the will. Only MQTT 5 can ask for that."""
        self.offers: Any = None
        """The properties of the broker's greeting."""
        self.has_answered = False
        """Whether the broker has answered any request since."""
        self.last_refusal: str | None = None
        """Why the broker refused the last request that it answered, if it did."""
        self._client = client
        self._patience = access.keepalive
        self._keepalive = access.keepalive
        self._polled_at = clock.elapsed()
        self._waker = waker
        self._size_limit = size_limit
        self._reduced_topics: set[str] = set()
        self._largest_unvouched: Packet | None = None
        self._on_trial: int | None = None
        self._unanswered: dict[int, _Request] = {}
        self._last_answer = 0.0
        self._answers: list[tuple[int, ReasonCode, Any]] = []
        self._received: list[MQTTMessage] = []
        self._selector = selectors.DefaultSelector()
        self._socket: Any = None
        client.on_socket_open = self._on_socket_open
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_publish = self._on_publish
        client.on_subscribe = self._on_subscription_answer
        client.on_unsubscribe = self._on_subscription_answer
        client.on_message = lambda _client, _data, message: self._received.append(message)

    def _on_socket_open(self, _client: Client, _data: Any, opened: Any) -> None:
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Nagle would hold a verdict for 40 ms.
        self._socket = opened
        self._selector.register(opened, selectors.EVENT_READ)
        if self._waker:
            self._selector.register(self._waker.socket, selectors.EVENT_READ)

    def _on_connect(self, _client: Client, _data: Any, _flags: Any, reason: ReasonCode, offers: Any) -> None:
        self.greeting, self.offers = reason, offers
        # paho pings as often as the broker asks, but only if it is polled as often.
        self._keepalive = getattr(offers, "ServerKeepAlive", None) or self._keepalive

    def _on_publish(self, _client: Client, _data: Any, mid: int, reason: ReasonCode, more: Any) -> None:
        if mid == self._client.too_large_mid:
            self._client.too_large_mid = None
            reason = ReasonCode(PacketTypes.DISCONNECT, "Packet too large")
        self._answers.append((mid, reason, more))

    def _on_subscription_answer(
        self, _client: Client, _data: Any, mid: int, reasons: list[ReasonCode], more: Any
    ) -> None:
        # MQTT 3.1.1 gives no reason for an unsubscription.
        self._answers.append((mid, reasons[0] if reasons else ReasonCode(PacketTypes.UNSUBACK), more))

    def _on_disconnect(self, _client: Client, _data: Any, flags: Any, reason: ReasonCode, more: Any) -> None:
        is_telling = (reason.is_failure and reason != "Unspecified error") or hasattr(more, "ReasonString")
        if flags.is_disconnect_packet_from_server and is_telling:
            said = in_words(reason, more)
            self.reason_given = (
                f"The broker at {self.address} ended the connection ({said}). {remedy(reason)}"
            )
        self._ended(reason)

    def _ended(self, reason: ReasonCode) -> None:
        if self.farewell is None:
            self.farewell = reason

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self.close(cleanly=error_type is None)

    def close(self, *, cleanly: bool = True) -> None:
        """Disconnect. Unless that is done cleanly, the broker publishes the will."""
        if self._socket:
            if self.is_open and cleanly:
                with_will = ReasonCode(PacketTypes.DISCONNECT, "Disconnect with will message")
                self._client.disconnect(with_will if self.leaves_will else None)
            self._socket.close()
            self._socket = None
        self._selector.close()

    @property
    def is_open(self) -> bool:
        return self._socket is not None and self._client.socket() is not None

    @property
    def unanswered(self) -> int:
        return len(self._unanswered)

    @property
    def room(self) -> int:
        """How many more messages may be published before an answer comes."""
        if self._on_trial in self._unanswered:  # If it is too large, none must have overtaken it.
            return 0
        return min(getattr(self.offers, "ReceiveMaximum", 20), MAX_UNANSWERED) - len(self._unanswered)

    @property
    def largest_unanswered(self) -> Packet | None:
        """The largest message that the broker has not answered."""
        packets = (each.packet for each in self._unanswered.values() if each.packet)
        return max(packets, key=lambda packet: packet.size, default=None)

    def publish(
        self,
        topic: str,
        payload: bytes,
        on_answer: OnAnswer,
        *,
        retain: bool = False,
        smaller: Smaller = lambda _payload: (),
        can_wait: bool = False,
    ) -> None:
        """Publish at QoS 1, in a `smaller` form if it must be. Only call it while there is `room`.

        What `can_wait` goes out with the next message that cannot, or at the next `poll`.
        """

        def send(form: bytes) -> None:
            self._client.is_gathering = can_wait
            try:
                mid = self._client.publish(topic, form, qos=1, retain=retain).mid
            finally:
                self._client.is_gathering = False
            packet = Packet.of(topic, form)
            self._expect(
                mid, _Request("publish to", topic, on_answer, packet, send_smaller, form is not payload)
            )
            if self._size_limit.is_in_doubt(packet.size):
                self._on_trial = mid

        def send_smaller() -> bool:
            if form := self._fitting(topic, payload, smaller):
                send(form)
            return form is not None

        form = self._fitting(topic, payload, smaller) or payload
        if refusal := self._too_large(topic, form):
            self.last_refusal = refusal
            on_answer(refusal)
        else:
            send(form)

    def publish_unanswered(self, topic: str, payload: bytes, smaller: Smaller) -> None:
        """Publish at QoS 0. The answer to the next subscription shows that the broker has read it."""
        form = self._fitting(topic, payload, smaller) or payload
        if refusal := self._too_large(topic, form):
            raise BrokerError(refusal)
        self._client.publish(topic, form)
        if form is not payload:
            self._warn_of_reduction(topic)
        if not self._largest_unvouched or _size(topic, form) > self._largest_unvouched.size:
            self._largest_unvouched = Packet.of(topic, form)

    def _fitting(self, topic: str, payload: bytes, smaller: Smaller) -> bytes | None:
        """Return the fullest form of a payload that the broker is not known to refuse."""
        limit = min(getattr(self.offers, "MaximumPacketSize", math.inf), self._size_limit.bytes)
        if _size(topic, payload) <= limit:
            return payload
        form = next((form for form in smaller(payload) if _size(topic, form) <= limit), None)
        if form is None:  # The message must wait for a higher limit, and only trying will show that.
            self._size_limit.forget()
        return form

    def _too_large(self, topic: str, payload: bytes) -> str | None:
        """Return a sentence if the broker has announced that it would hang up on a message of this size."""
        limit = getattr(self.offers, "MaximumPacketSize", math.inf)
        if (size := _size(topic, payload)) > limit:
            return (
                f"The broker at {self.address} takes packets of up to {limit} bytes, and {topic} needs about "
                f"{size // 1000 + 1} kB. Raise its limit (in Mosquitto, max_packet_size)."
            )
        return None

    def _warn_of_reduction(self, topic: str) -> None:
        if topic not in self._reduced_topics:
            self._reduced_topics.add(topic)
            log.warning(
                "A message on %s was too large for the broker at %s, and went out reduced. "
                "Others may follow. The journal has the whole. %s",
                topic,
                self.address,
                RAISE_LIMITS,
            )

    def subscribe(self, topic: str, on_answer: OnAnswer | None = None, *, as_published: bool = False) -> None:
        """Subscribe at QoS 1. With no `on_answer`, a refusal makes `poll` raise.

        A message has `retain` set if it is older than the subscription. With `as_published`, and MQTT 5,
        so has a new one that was published to be retained.
        """
        if self.is_mqtt5:
            _, mid = self._client.subscribe(
                topic, options=SubscribeOptions(qos=1, retainAsPublished=as_published)
            )
        else:
            _, mid = self._client.subscribe(topic, qos=1)
        if mid is not None:  # Otherwise the connection is lost, as `poll` will say.
            packet, self._largest_unvouched = self._largest_unvouched, None
            self._expect(mid, _Request("subscribe to", topic, on_answer or raise_refusal, packet))

    def unsubscribe(self, topic: str) -> None:
        """End a subscription. A refusal makes `poll` raise."""
        _, mid = self._client.unsubscribe(topic)
        if mid is not None:
            self._expect(mid, _Request("unsubscribe from", topic, raise_refusal))

    def acknowledge(self, message: MQTTMessage) -> None:
        """Tell the broker that a message is dealt with, if the `Connector` was given `manual_ack`."""
        self._client.ack(message.mid, message.qos)

    def _expect(self, mid: int, request: _Request) -> None:
        if not self._unanswered:
            self._last_answer = time.monotonic()
        self._unanswered[mid] = request

    def poll(self, timeout: float) -> list[MQTTMessage]:
        """Wait until something happens, pass on the broker's answers, and return the messages received.

        Raises `BrokerError` once the connection is lost.
        """
        self._client.send_gathered()
        if self.is_open:
            longest = min(self._patience, self._keepalive) / 4
            self.exchange(0 if self._answers or self._received else min(timeout, longest))
        self._notice_sleep()
        answers, self._answers = self._answers, []
        for mid, reason, more in answers:
            if request := self._unanswered.pop(mid, None):
                self._last_answer, self.has_answered = time.monotonic(), True
                self._answered(request, reason, more)
        received, self._received = self._received, []
        if not received and not self.is_open:
            known = self.farewell is not None and self.farewell.is_failure and self.farewell.value != 128
            why = f" ({str(self.farewell).lower()})" if known else ""
            raise BrokerError(
                self.reason_given or f"The connection to the broker at {self.address} was lost{why}."
            )
        if self._unanswered and not received and time.monotonic() - self._last_answer > self._patience:
            self._ended(ReasonCode(PacketTypes.DISCONNECT, "Keep alive timeout"))
            raise BrokerError(
                f"The broker at {self.address} has acknowledged nothing for {self._patience} s. "
                "Check the network and the broker's load."
            )
        return received

    def _notice_sleep(self) -> None:
        """By now the broker has published our will, and a command that waits in the socket is stale."""
        before, self._polled_at = self._polled_at, clock.elapsed()
        if self._polled_at - before > max(1.5 * self._keepalive, _SHORTEST_SLEEP_SECONDS):
            raise BrokerError(
                f"The connection to the broker at {self.address} ran out while this PC slept or stood still."
            )

    def _answered(self, request: _Request, reason: ReasonCode, more: Any) -> None:
        if request.packet and not reason.is_failure:
            self._size_limit.accepted(request.packet.size)
            if request.is_reduced:
                self._warn_of_reduction(request.topic)
        elif request.packet and request.send_smaller and reason == "Packet too large":
            self._size_limit.refused(request.packet.size)
            if request.send_smaller():
                return
        self.last_refusal = self._refusal(request, reason, more) if reason.is_failure else None
        request.on_answer(self.last_refusal)

    def exchange(self, timeout: float) -> None:
        """Move bytes, once there are any. What arrives is kept for `poll`."""
        writing = selectors.EVENT_WRITE if self._client.want_write() else 0
        self._selector.modify(self._socket, selectors.EVENT_READ | writing)
        # TLS may hold bytes that it has already taken off the socket.
        readable = hasattr(self._socket, "pending") and self._socket.pending() > 0
        for key, events in self._selector.select(0 if readable else timeout):
            if self._waker and key.fileobj is self._waker.socket:
                self._waker.clear()
            elif events & selectors.EVENT_READ:
                readable = True
        while readable:
            before = len(self._received)
            self._client.loop_read()
            readable = before < len(self._received) < _MAX_RECEIVED_AT_ONCE
        if self._client.want_write():
            self._client.loop_write()
        self._client.loop_misc()

    def settle(self, seconds: float) -> bool:
        """Wait for every answer, dropping messages that arrive. Returns whether all came in time."""
        deadline = time.monotonic() + seconds
        while self._unanswered and (left := deadline - time.monotonic()) > 0:
            self.poll(left)
        return not self._unanswered

    def _refusal(self, request: _Request, reason: ReasonCode, more: Any) -> str:
        is_denial = reason == "Not authorized" or not self.is_mqtt5
        return (
            f"The broker at {self.address} denied the request to {request.action} {request.topic} "
            f"({in_words(reason, more)}). {ALLOW_TOPIC if is_denial else remedy(reason)}"
        )


def _size(topic: str, payload: bytes) -> int:
    return len(topic.encode()) + len(payload) + _PACKET_OVERHEAD


def raise_refusal(refusal: str | None) -> None:
    """The `on_answer` of a request without which a connection is of no use."""
    if refusal:
        raise BrokerError(refusal)
