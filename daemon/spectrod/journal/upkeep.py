"""Copying the journal, and removing old results from it."""

import sqlite3
from contextlib import closing
from pathlib import Path

from spectrod.journal.database import JournalError, connect, explained
from spectrod.journal.reader import JournalReader
from spectrod.journal.writer import ID_KEY, Journal

_PRUNED_AT_ONCE = 200  # Small, since a measurement may be waiting to commit.
_PARTLY_PRUNED = "partly_pruned/"


def copy(source: Path, target: Path) -> int:
    """Write a consistent, checked copy of a journal that may be in use. Returns its number of results."""
    with (
        explained(source, "copied"),
        closing(connect(source, write=False)) as original,
        closing(sqlite3.connect(target, isolation_level=None)) as duplicate,
    ):
        original.backup(duplicate)  # One step, so one snapshot; the daemon keeps writing beside it.
        duplicate.execute("PRAGMA journal_mode = DELETE")
        # The original goes on to use the next sequence numbers; a restore must not reuse them under its id.
        duplicate.execute("DELETE FROM state WHERE key = ?", (ID_KEY,))
        if (finding := duplicate.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise JournalError(f"The journal {source} is damaged ({finding}). Keep your older backups.")
        return int(duplicate.execute("SELECT count(*) FROM results").fetchone()[0])


def prune(journal: Journal, *, older_than: str, up_to: int) -> int:
    """Remove some of the oldest results, none past the sequence `up_to`. Returns how many.

    It stops at the first that must stay, so what remains has no gaps. Events and standards all stay.
    """
    with journal.transaction() as transaction:
        oldest = transaction.execute(
            "SELECT sequence, time FROM results WHERE sequence <= ? ORDER BY sequence LIMIT ?",
            (up_to, _PRUNED_AT_ONCE),
        ).fetchall()
        first_kept = next((sequence for sequence, time in oldest if time >= older_than), None)
        bound = first_kept or (oldest[-1][0] + 1 if oldest else 0)
        # A lot that loses only its first results is marked, since the rest must not certify it.
        lots = "SELECT DISTINCT lot FROM results WHERE sequence < ? AND lot IS NOT NULL"
        rest = "SELECT 1 FROM results WHERE lot = ? AND sequence >= ? LIMIT 1"
        for (lot,) in transaction.execute(lots, (bound,)).fetchall():
            is_split = transaction.execute(rest, (lot, bound)).fetchone()
            transaction.set_state(_PARTLY_PRUNED + lot, True if is_split else None)
        return transaction.execute("DELETE FROM results WHERE sequence < ?", (bound,)).rowcount


def is_partly_pruned(journal: JournalReader, lot: str) -> bool:
    return bool(journal.state(_PARTLY_PRUNED + lot))
