"""Sending a stretch of the journal again, on a connection of its own. No delivery position moves."""

import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from pydantic_core import from_json

from spectrod.journal.reader import JournalReader
from spectrod.journal.records import as_recorded
from spectrod.journal.selection import Selection
from spectrod.outputs.mqtt.connection import BrokerConnection, BrokerError, raise_refusal
from spectrod.outputs.mqtt.connector import Connector
from spectrod.outputs.mqtt.reducing import smaller_forms
from spectrod.outputs.mqtt.topics import Topics
from spectrod.outputs.pace import Pace
from spectrod.strict_json import encode

_CHUNK = 500
_MAX_FRUITLESS = 7  # Connections in a row. It takes three to learn of a size limit that is not announced.
_RETRY_SECONDS = 0.1


def results_again(journal: JournalReader, topics: Topics, selection: Selection) -> Iterator[tuple[str, str]]:
    """Yield the topic and payload of each selected result, oldest first."""
    for record in journal.results(selection):
        yield (
            topics.of(str(record["instrument"]), "result"),
            encode({**as_recorded(record), "replayed": True}),
        )


def events_again(journal: JournalReader, topics: Topics, selection: Selection) -> Iterator[tuple[str, str]]:
    """Yield the topic and payload of each event at the selection's times and instrument."""
    after = 0
    while entries := journal.entries("events", after=after, limit=_CHUNK):
        after = entries[-1].sequence
        for entry in entries:
            in_time = (selection.since or "0") <= from_json(entry.payload)["time"] <= (selection.until or "Z")
            if in_time and selection.instrument in (None, entry.instrument):
                yield topics.of(entry.instrument, "event"), entry.replayed_payload()


def send(connector: Connector, messages: Iterable[tuple[str, str]], rate: float) -> int:
    """Publish at `rate` a second. Returns how many, once the broker has accepted them all.

    If the broker hangs up, as some do on a message that is too large, it connects again and carries on.
    """
    replay, fruitless = _Replay(messages, rate), 0
    while True:
        before = replay.accepted
        with connector.connect() as connection:
            try:
                replay.send(connection)
                return replay.accepted
            except BrokerError as error:
                trouble = connector.explain_loss(connection, error, lasted=False)
        fruitless = 0 if replay.accepted > before else fruitless + 1
        if connection.last_refusal or fruitless >= _MAX_FRUITLESS:
            raise BrokerError(trouble)
        time.sleep(_RETRY_SECONDS * fruitless)


class _Replay:
    def __init__(self, messages: Iterable[tuple[str, str]], rate: float) -> None:
        self.accepted = 0
        self._messages = enumerate(messages)
        self._pace = Pace(rate)
        self._unanswered: dict[int, tuple[str, str]] = {}

    def send(self, connection: BrokerConnection) -> None:
        for number, (topic, payload) in chain(list(self._unanswered.items()), self._messages):
            self._unanswered[number] = topic, payload
            while (wait := self._pace.wait()) or connection.room <= 0:
                connection.poll(wait or 1)
            self._pace.spend()
            connection.publish(
                topic, payload.encode(), partial(self._answered, number), smaller=smaller_forms
            )
        while connection.unanswered:
            connection.poll(1)

    def _answered(self, number: int, refusal: str | None) -> None:
        raise_refusal(refusal)
        del self._unanswered[number]
        self.accepted += 1
