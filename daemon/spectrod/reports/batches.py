"""A batch whose file names a standard that the station does not have."""

from collections.abc import Sequence
from typing import Any

from spectrod.formats import BadRecord, Sample
from spectrod.quality.auto import AutoStandard
from spectrod.quality.conditions import mismatches
from spectrod.quality.findings import Finding
from spectrod.quality.judge import assess, assess_numbers
from spectrod.quality.names import name_key
from spectrod.quality.standard import Standard
from spectrod.quality.viewing import Viewing

PLAINLY_ANOTHER = 1.0
"""ΔE00. Two instruments' readings of one standard differ by less."""


def numbers_of(sample: Sample, given: Viewing | None) -> dict[str, Any] | None:
    """Return what `assess_numbers` needs. The file's viewing comes first, then one given, never a default."""
    if not sample.numbers:
        return None
    stated = {key: getattr(given, key) for key in given.model_fields_set} if given else {}
    viewing = {key: getattr(sample, key) or stated.get(key) for key in ("illuminant", "observer")}
    return {"space": sample.numbers.space, "values": sample.numbers.values, **viewing}


def stand_in(
    batch: Sample, in_file: Sequence[Sample | BadRecord], jobs: Standard | AutoStandard, given: Viewing | None
) -> Standard | AutoStandard | Finding:
    """Return the job's standard, unless the batch's own among those `in_file` is plainly another colour."""
    name = batch.standard or ""
    own = [each for each in in_file if name_key(each.name) == name_key(name)]
    for each in [each for each in own if not mismatches(each.conditions, batch.conditions)] or own:
        if isinstance(each, BadRecord):
            return Finding("standard_unusable", detail=f"Its standard {name!r} is damaged in the file")
        judging: dict[str, Any] = {"viewing": Viewing(), "standard": jobs}
        if numbers := numbers_of(each, given):
            [found] = assess_numbers(**numbers, **judging)
        else:
            [found] = assess(each.nm, [each.reflectance], from_file=True, **judging)
        if not (found["difference"] and found["standard"]):
            detail = f"Its standard {name!r} is not the station's, and cannot be matched with the job's"
            return Finding("standard_unusable", detail=f"{detail}. {found['reasons'][0]}")
        nearest, de2000 = found["standard"]["name"], found["difference"]["de2000"]
        if not found["passed"] and de2000 > PLAINLY_ANOTHER:
            return Finding("standard_differs", name=name, other=nearest, de2000=de2000)
        if isinstance(jobs, AutoStandard):  # A batch that is far off must not find itself another.
            jobs = jobs.chosen_in(found) or jobs
    return jobs
