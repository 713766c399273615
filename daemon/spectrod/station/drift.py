"""The watch for drift: it sees each result, and says when a warning is due."""

from itertools import islice
from typing import Any

from spectrod.journal.selection import Selection
from spectrod.journal.writer import Journal
from spectrod.quality.drift import MEMORY, DriftDetector
from spectrod.quality.result import Result, StandardUsed

_MAX_DETECTORS = 2000


class DriftWatch:
    """One detector per instrument and standard. After a restart or a void it catches up from the journal."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._detectors: dict[tuple[str | None, str], tuple[str, DriftDetector]] = {}
        """By instrument and standard, each with the digest of the version that it has watched."""
        self._events_seen = journal.last["events"]

    def observe(self, result: Result) -> dict[str, Any] | None:
        """Take a result that has just been journalled; return the fields of a `drift` event, or None."""
        standard = result["standard"]
        if result["kind"] != "sample" or standard is None or not result["passed"]:
            return None
        self._forget_if_any_was_voided()
        key = result["instrument"], standard["name"]
        # Taken out and put back, so that the first in the dictionary is the longest unused.
        digest, detector = self._detectors.pop(key, (None, None))
        if detector is None or digest != standard["digest"]:
            detector = self._warmed_up(result, standard)
        self._detectors[key] = standard["digest"], detector
        if len(self._detectors) > _MAX_DETECTORS:
            del self._detectors[next(iter(self._detectors))]
        if not (drift := detector.observe(result)):
            return None
        return {
            **drift,
            "reason": f"{standard['name']} is {drift['reason']}",
            "result_id": result["id"],
            "result_sequence": result["sequence"],
            "standard": standard["name"],
            "lot": result["lot"],
        }

    def _forget_if_any_was_voided(self) -> None:
        seen, self._events_seen = self._events_seen, self._journal.last["events"]
        if seen != self._events_seen:
            voids = self._journal.events(type="void", limit=1)
            if voids and voids[0]["sequence"] > seen:
                self._detectors.clear()

    def _warmed_up(self, result: Result, standard: StandardUsed) -> DriftDetector:
        """Look back no further than the standard's last edit."""
        # Filtered here, not in SQL, which would search the whole journal for an instrument that is new.
        earlier = self._journal.backwards(Selection(standard=standard["name"]), before=result["sequence"])
        own = []
        for record in islice(earlier, 2 * MEMORY):
            if record["instrument"] == result["instrument"] and (used := record["standard"]):
                if used["digest"] != standard["digest"]:
                    break
                if record["kind"] == "sample" and "void" not in record:
                    own.append(record)
        detector = DriftDetector()
        for record in reversed(own):
            detector.observe(record)
        return detector
