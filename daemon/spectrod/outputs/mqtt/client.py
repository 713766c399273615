"""paho's client, made to hear what a broker says as it refuses, and to send a backlog in few writes."""

import ssl
from typing import Any, Literal

from paho.mqtt.client import PUBLISH, Client
from paho.mqtt.enums import MQTTErrorCode

_PACKET_TOO_LARGE, _UNSPECIFIED_ERROR = 0x95, 0x80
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
        # Mosquitto's message_size_limit gives a reason that MQTT does not allow here, so paho would hang up.
        packet = self._in_packet["packet"]
        if len(packet) > 2 and packet[2] == _PACKET_TOO_LARGE:
            self.too_large_mid, packet[2] = int.from_bytes(packet[:2]), _UNSPECIFIED_ERROR
        return super()._handle_pubackcomp(cmd)
