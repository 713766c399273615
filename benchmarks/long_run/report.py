"""A finished run's figures, and what its checks found."""

from collections import Counter
from dataclasses import asdict
from typing import Any

from benchmarks.long_run import checks
from benchmarks.long_run.run import Run

SHOWN_PROBLEMS = 5


def report(run: Run) -> dict[str, Any]:
    """Return the figures. `problems` holds each check that failed, with a count and the first cases."""
    audit = checks.audit(
        checks.journalled(run.journal, "results"), {unit.name: unit.logbook for unit in run.units}
    )
    problems = {
        "false PASS": audit.false_passes,
        "other untrue results": audit.other_untruths,
        "growth": checks.growth(run.usage, run.plan.megabytes),
        "stuck instruments": sorted(run.stuck),
        "crashes": run.victim.crashes,
        "damaged journal": checks.damage(run.journal),
        "shortfall": _shortfall(run, audit),
    }
    streams = {}
    for stream, inbox in run.inboxes.items():
        kept = checks.contents(checks.journalled(run.journal, stream))
        problems[f"gaps in {stream}"] = checks.gaps(kept)
        problems[f"undelivered {stream}"] = checks.undelivered(kept, inbox)
        problems[f"misdelivered {stream}"] = checks.misdelivered(kept, inbox)
        streams[stream] = {"journalled": len(kept), "delivered": len(inbox.first), "repeats": inbox.repeats}
    sent = [each for unit in run.units for each in unit.logbook.sent]
    unrecorded: Counter[str] = Counter()
    for unit in run.units:
        unrecorded += checks.unrecorded(unit.logbook, audit.recorded[unit.name], run.victim.killed_at)
    steady: dict[str, Any] = {"results": run.steady_readings}
    if len(run.usage) >= checks.FEWEST_USAGE_SAMPLES:
        early, late = checks.levels(run.usage)
        steady |= {"second_quarter": early._asdict(), "last_quarter": late._asdict()}
    return {
        "plan": asdict(run.plan),
        "seconds": round(run.seconds),
        **streams,
        "verdicts": audit.verdicts,
        "by_instrument": audit.by_instrument,
        "done": run.done,
        "faults": Counter(each.fault for each in sent if each.fault),
        "sound_readings_with_no_result": unrecorded,
        "steady": steady,
        "problems": {
            name: {"count": len(found), "first": found[:SHOWN_PROBLEMS]}
            for name, found in problems.items()
            if found
        },
    }


def _shortfall(run: Run, audit: checks.Audit) -> list[str]:
    """A run that did too little proves nothing."""
    plan = run.plan
    amounts = {
        "results": (audit.verdicts.total(), plan.readings),
        "results after the last kill": (run.steady_readings, plan.steady_readings),
        "kills": (run.done["kills"], plan.kills),
        **{f"{verdict} verdicts": (audit.verdicts[verdict], 1) for verdict in ("pass", "fail")},
    }
    return [f"{got} {what}, of {wanted} wanted" for what, (got, wanted) in amounts.items() if got < wanted]
