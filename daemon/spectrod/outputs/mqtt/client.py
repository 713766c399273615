"""paho's client, made to hear what a broker says as it refuses, and to send a backlog in few writes."""

import ssl
from typing import Any, Literal

from paho.mqtt.client import PUBLISH, Client
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

_PACKET_TOO_LARGE, _UNSPECIFIED_ERROR = 0x95, 0x80
# What follows the packet's id in a PUBACK that accepts, with or without a subscriber (MQTT 5, 3.4.2).
_PLAIN_YES = {
    b"": ReasonCode(PacketTypes.PUBACK),
    b"\x10": ReasonCode(PacketTypes.PUBACK, identifier=0x10),
}
_NO_PROPERTIES = Properties(PacketTypes.PUBACK)  # type: ignore[no-untyped-call]
_GATHERED_BYTES = 12_000  # Only a part of the window, so that the broker has work while we prepare the rest.


class PahoClient(Client):
    too_large_mid: int | None = None
    """The last message that the broker answered with "packet too large"."""
    is_gathering = False
    """Set it around a `publish` at QoS 1, to keep that back until the next packet or `send_gathered`."""
    _gathered = b""

    def _packet_queue(self, command: int, packet: bytes | bytearray, *more: Any) -> MQTTErrorCode:
        if self.is_gathering:
            self._gathered += packet
            if len(self._gathered) > _GATHERED_BYTES:
                self.send_gathered()
            return MQTTErrorCode.MQTT_ERR_SUCCESS
        self.send_gathered()
        return super()._packet_queue(command, packet, *more)

    def send_gathered(self) -> None:
        """One write for many messages, since each write wakes the broker and costs more than all else."""
        if packets := self._gathered:
            self._gathered = b""
            super()._packet_queue(PUBLISH, packets, 0, 1)

    def _sock_send(self, buf: bytes) -> int:  # type: ignore[override]
        # paho would close at once, and leave unread the broker's last answers and its reason for hanging up.
        try:
            return super()._sock_send(buf)
        except (ConnectionError, ssl.SSLEOFError):
            return len(buf)

    def _handle_pubackcomp(self, cmd: Literal["PUBACK", "PUBCOMP"]) -> MQTTErrorCode:
        packet = self._in_packet["packet"]
        # paho takes as long to describe a plain yes as to send the message.
        mid, reason = int.from_bytes(packet[:2]), _PLAIN_YES.get(bytes(packet[2:]))
        if reason is not None and len(packet) >= 2 and mid in self._out_messages:
            return self._do_on_publish(mid, reason, _NO_PROPERTIES)
        # Mosquitto's message_size_limit gives a reason that MQTT does not allow here, so paho would hang up.
        if len(packet) > 2 and packet[2] == _PACKET_TOO_LARGE:
            self.too_large_mid, packet[2] = mid, _UNSPECIFIED_ERROR
        return super()._handle_pubackcomp(cmd)
