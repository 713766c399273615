"""A finished run's figures, and what its checks found."""

from collections import Counter, defaultdict
from dataclasses import asdict
from typing import Any

from benchmarks.long_run import alerts, checks, office, plc, presses, truth
from benchmarks.long_run.run import HAPPENINGS, STREAMS, Run

SHOWN_PROBLEMS = 5

Problems = defaultdict[str, list[str]]


def report(run: Run) -> dict[str, Any]:
    """Return the figures. `problems` holds each check that failed, with a count and the first cases."""
    problems: Problems = defaultdict(list)
    lab, lab_figures = _station(run, "lab", problems)
    _, dock_figures = _station(run, "dock", problems)
    counts = {
        "seconds": round(run.seconds),
        "lab": lab_figures,
        "dock": dock_figures,
        "done": run.done,
        "faults": Counter(each.fault for unit in run.units for each in unit.logbook.sent if each.fault),
        **_outputs(run, lab, problems),
        **_with_no_result(run, lab, problems),
    }
    steady: dict[str, Any] = {"results": run.steady_readings}
    if run.plan.steady_readings:
        problems["growth"] = checks.growth(run.usage, run.plan.megabytes)
        if len(run.usage) >= checks.FEWEST_USAGE_SAMPLES:
            early, late = checks.levels(run.usage)
            steady |= {"second_quarter": early._asdict(), "last_quarter": late._asdict()}
    problems["stuck"], problems["shortfall"] = run.stuck, _shortfall(run, lab)
    return {
        "plan": asdict(run.plan),
        "counts": counts,
        "steady": steady,
        "problems": {
            name: {"count": len(found), "first": found[:SHOWN_PROBLEMS]}
            for name, found in problems.items()
            if found
        },
    }


def _logbooks(run: Run, station: str) -> dict[str, truth.Logbook]:
    return {each.name: each.logbook for each in (*run.units, *run.exporters[station])}


def _station(run: Run, name: str, problems: Problems) -> tuple[checks.Audit, dict[str, Any]]:
    journal = run.stations[name].journal
    results = checks.journalled(journal, "results")
    audit = checks.audit(results, _logbooks(run, name), run.manager.limits, follows=name == "dock")
    problems["false PASS"] += audit.false_passes
    problems["other untrue results"] += audit.other_untruths
    problems["crashes"] += run.stations[name].crashes
    problems["damaged journal"] += checks.damage(journal)
    for exporter in run.exporters[name]:
        problems["lost rows"] += checks.lost_rows(exporter.name, exporter.logbook, audit)
    figures: dict[str, Any] = {"verdicts": audit.verdicts, "by_instrument": audit.by_instrument}
    for stream in STREAMS:
        inbox, kept = run.inboxes[name, stream], checks.contents(checks.payloads(journal, stream))
        found = {
            "gaps in": checks.gaps(kept),
            "undelivered": checks.undelivered(kept, inbox),
            "misdelivered": checks.misdelivered(kept, inbox),
        }
        for problem, cases in found.items():
            problems[f"{problem} {stream}"] += [f"{name}: {each}" for each in cases]
        figures[stream] = {
            "journalled": len(kept),
            "delivered": len(inbox.first),
            "repeats": inbox.repeats,
            "forgotten_by_a_killed_broker": len(inbox.forgotten),
        }
    return audit, figures


def _outputs(run: Run, audit: checks.Audit, problems: Problems) -> dict[str, Any]:
    known, manager = audit.known, run.manager
    events = list(checks.journalled(run.lab.journal, "events"))
    rows = {truth.Rows.name(n): known[at] for n, at in audit.recorded[manager.exporter.name].items()}
    problems["untrue lots"] = office.untrue_lots(manager.looks, rows)
    problems["untrue certificates"] = office.untrue_certificates(manager.certificates, rows)
    problems["unrecorded changes"] = office.unrecorded_changes(manager.changes, events)
    problems["alerts"] = alerts.check(run.hook.got, known, events)
    problems["Sparkplug"], with_broker = run.scada.check(known, run.broker.gone_at)
    problems["untrue PLC reads"], reads = plc.check(
        run.plc.reads, known, _logbooks(run, "lab"), run.lab.killed_at
    )
    return {
        "looks_at_lots": len(manager.looks),
        "certificates": Counter(office.stamp_of(each.html) for each in manager.certificates),
        "changes": Counter("taken" if taken else "refused" for taken in manager.changes.values()),
        "alert_messages": len(run.hook.got),
        "sparkplug": {"results": len(run.scada.got), "lost_with_the_broker": with_broker},
        "plc_reads": reads,
    }


def _with_no_result(run: Run, audit: checks.Audit, problems: Problems) -> dict[str, Any]:
    missed = {
        unit.name: list(presses.unrecorded(unit.logbook, audit.recorded[unit.name], run.troubles))
        for unit in run.units
    }
    by_cause = defaultdict[str, Counter[str]](Counter)
    for operator in run.operators:
        wrong, counts = presses.trace(operator, missed.pop(operator.unit.name), run.page)
        problems["presses lost in silence"] += wrong
        for cause, told in counts.items():
            by_cause[cause] += told
    others = Counter[str]()
    for name, readings in missed.items():
        wrong, causes = presses.trace_others(name, _logbooks(run, "lab")[name], readings, run.page)
        problems["readings lost with no cause"] += wrong
        others += causes
    return {
        "presses": {
            "measured": sum(len(each.unit.logbook.sent) for each in run.operators),
            "ignored_by_the_unit": sum(each.ignored for each in run.operators),
            "with_no_result": by_cause,
        },
        "other_readings_with_no_result": others,
    }


def _shortfall(run: Run, audit: checks.Audit) -> list[str]:
    """A run that did too little proves nothing."""
    amounts = {
        "results after the last kill": (run.steady_readings, run.plan.steady_readings),
        "kills": (run.done["kills"], run.plan.kills),
        "verdicts read by the PLC": (sum(each.registers[0] > 0 for each in run.plc.reads), 1),
        **{happening: (run.done[happening], 1) for happening in HAPPENINGS},
        **{f"{verdict} verdicts": (audit.verdicts[verdict], 1) for verdict in ("pass", "fail")},
    }
    return [f"{got} {what}, of {wanted} wanted" for what, (got, wanted) in amounts.items() if got < wanted]
