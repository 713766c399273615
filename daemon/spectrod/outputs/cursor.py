"""Reading a stream of the journal out to a receiver that answers later, in order."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from spectrod.journal.reader import JournalReader
from spectrod.journal.records import JournalEntry, Stream

RETRY_SECONDS = 2.0
_READ_AHEAD = 100

OnAnswer = Callable[[str | None], None]
"""Gets None if the receiver accepted a request, and otherwise a sentence that says why not."""


@dataclass(slots=True)
class _Attempt:
    sequence: int
    is_retry: bool
    is_accepted: bool = False
    is_withdrawn: bool = False


class Cursor:
    """A place in a stream, for the life of one connection.

    `confirmed` moves only over an unbroken run of entries that the receiver has accepted. After a
    refusal the cursor goes back to the refused entry, and tries that one alone now and then.
    """

    def __init__(self, journal: JournalReader, stream: Stream, after: int) -> None:
        self.confirmed = after
        self.sent = after
        self.refusal: str | None = None
        self._journal = journal
        self._stream = stream
        self._ahead: deque[JournalEntry] = deque()
        self._unconfirmed: deque[_Attempt] = deque()
        self._retry_at = 0.0

    def wait(self, last: int) -> float:
        """Return the seconds until an entry up to `last` may go: infinite, if time will not help."""
        if self.sent >= last or (self.refusal and self._unconfirmed):
            return math.inf
        return max(0.0, self._retry_at - time.monotonic()) if self.refusal else 0.0

    def take(self, last: int) -> tuple[JournalEntry, OnAnswer] | None:
        """Return the next entry up to `last`, and what to call with the receiver's answer to it."""
        if not self._ahead:
            limit = min(_READ_AHEAD, last - self.sent)
            self._ahead.extend(self._journal.entries(self._stream, after=self.sent, limit=limit))
        if not self._ahead or self._ahead[0].sequence > last:  # The rest is pruned, or damaged.
            self._send(last)(None)
            return None
        entry = self._ahead.popleft()
        return entry, self._send(entry.sequence)

    def _send(self, sequence: int) -> OnAnswer:
        self.sent = sequence
        self._unconfirmed.append(attempt := _Attempt(sequence, is_retry=self.refusal is not None))
        return partial(self._answered, attempt)

    def _answered(self, attempt: _Attempt, refusal: str | None) -> None:
        if attempt.is_withdrawn:
            return
        if refusal:
            while not attempt.is_withdrawn:
                self._unconfirmed.pop().is_withdrawn = True
            self._ahead.clear()
            self.sent = self._unconfirmed[-1].sequence if self._unconfirmed else self.confirmed
            self.refusal, self._retry_at = refusal, time.monotonic() + RETRY_SECONDS
            return
        attempt.is_accepted = True
        if attempt.is_retry:
            self.refusal = None
        while self._unconfirmed and self._unconfirmed[0].is_accepted:
            self.confirmed = self._unconfirmed.popleft().sequence
