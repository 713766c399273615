"""What the journal knows of an alarm that a pass has ended."""

from collections.abc import Iterator

from spectrod.journal.reader import JournalReader
from spectrod.journal.selection import Selection
from spectrod.quality import alarms
from spectrod.quality.alarms import QualityAlarm
from spectrod.quality.result import Result

_PAGE = 50


def after_void(journal: JournalReader, open_alarms: list[QualityAlarm], voided: Result) -> list[QualityAlarm]:
    """Return an instrument's open alarms once one of its results is void."""

    def history() -> Iterator[Result]:
        # Without a lot to narrow the search, the standard does.
        standard = voided["standard"]["name"] if voided["standard"] and not voided["lot"] else None
        selection = Selection.model_construct(
            instrument=voided["instrument"], lot=voided["lot"], standard=standard
        )
        for result in journal.backwards(selection):
            if result["id"] != voided["id"] and not (result["passed"] and "void" in result):
                yield result

    def is_acknowledged(result_id: str) -> bool:
        before = None
        while page := journal.events(
            type="acknowledge", instrument=voided["instrument"], limit=_PAGE, before=before
        ):
            if any(result_id in dict(event)["result_ids"] for event in page):  # type: ignore[operator]
                return True
            before = page[-1]["sequence"]
        return False

    return alarms.after_void(open_alarms, voided, history(), is_acknowledged)
