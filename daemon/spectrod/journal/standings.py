"""Keeping up with how lots stand, record by record, within the transaction that writes each.

A record that bears on a lot is stamped with the lot's standing, which is how that reaches MQTT and the
collector. The table of lots keeps a copy, for lists.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from spectrod.errors import NotFound
from spectrod.journal.database import JournalDamaged
from spectrod.journal.lots import JournalTally, tally_of
from spectrod.journal.reader import JournalReader
from spectrod.quality.lots import MEANINGS, Tally
from spectrod.quality.names import name_key
from spectrod.strict_json import encode

HOLD_ALARMS = "hold_alarm/"
"""In the journal's state, by a lot's key: the `instrument` and `alarm` of a hold that nobody has seen to."""
_ACTS_ON_RESULTS = ("void", "relabel", "adjust", "rework", "take_out")
_BEARS_ON_A_LOT = (*_ACTS_ON_RESULTS, "decision", "restore", "unusable", "confirm")
_TALLIES_KEPT = 32

Execute = Callable[[str, Any], Any]


def store(execute: Execute, tally: Tally) -> None:
    """Keep a lot's standing for lists. A lot with nothing in it, as a relabel may leave, has no time."""
    time = tally.newest["time"] if tally.newest else tally.decided["time"] if tally.decided else ""
    execute(
        "UPDATE lots SET standing = ?, time = ?, decision = ? WHERE lot_key = ?",
        (encode(tally.standing()), time, tally.decision, name_key(tally.lot)),
    )


class Standings:
    """The tallies of the lots that were last written to, so that a result costs the same in any lot."""

    def __init__(self, journal: JournalReader) -> None:
        self._journal = journal
        self._tallies: dict[str, JournalTally] = {}
        self._uncommitted: dict[str, list[Any]] = {}
        self._damage = 0
        self.alarm_changes = 0
        """Grows whenever the alarms of holds may have changed."""

    def forget(self) -> None:
        """After a transaction that failed or pruned."""
        self._tallies, self._uncommitted = {}, {}

    def committed(self) -> None:
        self._uncommitted = {}
        while len(self._tallies) > _TALLIES_KEPT:
            del self._tallies[next(iter(self._tallies))]

    def stamp(self, execute: Execute, record: dict[str, Any], revision: int) -> list[dict[str, Any]]:
        """Add its lots' standings to a record about to be written. Returns the holds that must follow it."""
        holds = []
        for key, lot in self._lots_of(record).items():
            tally = self._tally(lot)
            before = tally.shortcomings() if tally.decision in ("released", "concession") else None
            tally = self._with(tally, record)
            standing = tally.standing()
            if before is not None and record.get("type") != "decision" and tally.shortcomings() - before:
                standing["decision"] = "held"
                holds.append(_hold(tally, record))
            record[key] = {**standing, "lot_key": name_key(lot), "revision": revision}
            store(execute, tally)
        return holds

    def _lots_of(self, record: dict[str, Any]) -> dict[str, str]:
        lot, former = record.get("lot"), None
        if record.get("type") not in _BEARS_ON_A_LOT and ("type" in record or record["kind"] != "sample"):
            return {}
        if record.get("type") == "void":
            lot = self._lot_of_result(record["result_id"])
        elif record.get("type") == "relabel" and name_key(record["before"]["lot"] or "") != name_key(
            lot or ""
        ):
            former = record["before"]["lot"]
        return {key: name for key, name in (("lot_standing", lot), ("former_lot_standing", former)) if name}

    def _lot_of_result(self, result_id: str | None) -> str | None:
        for records in self._uncommitted.values():
            for record in records:
                if record["id"] == result_id:
                    return str(record["lot"])
        with suppress(NotFound, JournalDamaged):
            result = self._journal.result(result_id or "")
            return result["lot"] if result["kind"] == "sample" else None
        return None

    def _tally(self, lot: str) -> JournalTally:
        if len(self._journal.damage) != self._damage:
            self._tallies, self._damage = {}, len(self._journal.damage)
        key = name_key(lot)
        self._tallies[key] = self._tallies.pop(key) if key in self._tallies else self._gathered(lot)
        return self._tallies[key]

    def _with(self, tally: JournalTally, record: dict[str, Any]) -> JournalTally:
        self._uncommitted.setdefault(key := name_key(tally.lot), []).append(record)
        if "type" not in record:
            tally.take(record)
        elif record["type"] in _ACTS_ON_RESULTS:
            tally = self._tallies[key] = self._gathered(tally.lot)
        else:
            tally.follow(record)
        return tally

    def _gathered(self, lot: str) -> JournalTally:
        """It reads apart from the transaction, since SQLite lets none write once it has met damage."""
        try:
            return tally_of(self._journal, lot, uncommitted=self._uncommitted.get(name_key(lot), ()))
        except JournalDamaged:  # Measuring must go on.
            tally = JournalTally(self._journal, lot, ())
            tally.damaged.append("the list of its records")
            return tally


def _hold(tally: Tally, cause: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of the station's own decision, and its alarm."""
    verdict, sentence = tally.conclusion(anew=True)
    reason = f"Lot {tally.lot} had been released, and is now on hold because its record changed. {sentence}"
    is_result, newest = "type" not in cause, tally.newest or {}
    result_id = cause["id"] if is_result else cause["result_id"] or newest.get("id")
    instrument = newest.get("instrument") if cause["instrument"] == "_station" else cause["instrument"]
    alarm = {
        "result_id": result_id or cause["id"],
        "verdict": "fail" if verdict == "fail" else "invalid",
        "reasons": [reason, *cause.get("reasons", ())],
        "sample": cause.get("sample"),
        "standard": cause["standard"]["name"] if is_result and cause["standard"] else None,
        "lot": tally.lot,
        "hold": True,
    }
    fields = {
        "lot": tally.lot,
        "decision": "held",
        "meaning": MEANINGS["held"],
        "reason": reason,
        "verdict": verdict,
        "round": tally.round,
        "cause_id": cause["id"],
        "alarm_id": alarm["result_id"],
    }
    return {"fields": fields, "instrument": instrument, "alarm": alarm}
