"""The last tile check of each instrument that is bound by one. The rules are in quality/tile_checks.py."""

from collections.abc import Mapping

from spectrod.clock import Moment
from spectrod.journal.reader import JournalReader
from spectrod.journal.selection import Selection
from spectrod.quality import tile_checks
from spectrod.quality.findings import Finding
from spectrod.quality.result import Result
from spectrod.quality.standard import Standard
from spectrod.settings.instrument import InstrumentSettings
from spectrod.standards.library import Library
from spectrod.station.live import LiveState


class TileWatch:
    """Used under the pipeline's lock. It keeps no state of its own in the journal: the results are that."""

    def __init__(
        self,
        instruments: Mapping[str, InstrumentSettings],
        journal: JournalReader,
        live: LiveState,
        library: Library,
    ) -> None:
        self.rules = {name: each.check_tile for name, each in instruments.items() if each.check_tile}
        self._journal, self._live, self._library = journal, live, library
        self._last = {name: self._recall(name) for name in self.rules}

    def _recall(self, instrument: str) -> tile_checks.LastCheck | None:
        tile = self.rules[instrument].standard
        checks = Selection.model_construct(kind="check", instrument=instrument, standard=tile)
        known_damage = len(self._journal.damage)
        newest = self._journal.newest(Selection(instrument=instrument), limit=1)
        last = tile_checks.recall(self._journal.backwards(checks), newest[0] if newest else None)
        return last if len(self._journal.damage) == known_damage else None  # A failure may be unreadable.

    def obstacle(self, instrument: str) -> Finding | None:
        """Return why the instrument's samples are invalid just now, and show that."""
        if not (rule := self.rules.get(instrument)):
            return None
        last, unit = self._last[instrument], self._live.instruments[instrument]["identity"]
        tile = self._library.choose(rule.standard)
        found = tile_checks.obstacle(rule.standard, tile, rule.every, last, unit)
        self._live.update(instrument, tile_check=tile_checks.status(rule.standard, rule.every, last, found))
        return found

    def after_result(self, instrument: str, result: Result, taken: Moment) -> None:
        if (
            result["kind"] == "check"
            and (rule := self.rules.get(instrument))
            and (used := result["standard"])
        ):
            tile = self._library.choose(rule.standard)
            if isinstance(tile, Standard) and tile.name == used["name"]:
                self._last[instrument] = tile_checks.LastCheck(result, taken)
                self.obstacle(instrument)

    def after_void(self, instrument: str, voided: Result) -> None:
        if (last := self._last.get(instrument)) and last.result["id"] == voided["id"]:
            self._last[instrument] = None  # In case the journal cannot be read.
            self._last[instrument] = self._recall(instrument)
            self.obstacle(instrument)
