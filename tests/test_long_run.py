"""A short, seeded long run; and proof that each of its checks can fail."""

import hashlib
import itertools
import json
import math
import random
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from benchmarks.long_run import __main__ as command
from benchmarks.long_run import alerts, checks, office, plc, presses, total, truth
from benchmarks.long_run.peers import Inbox
from benchmarks.long_run.report import report
from benchmarks.long_run.run import Plan, Run
from benchmarks.long_run.sparkplug import ScadaHost
from benchmarks.long_run.victim import Usage
from spectrod_simulators import Fault

SHORT = Plan(
    seed=1,
    instruments=10,
    kills=2,
    readings=100,
    steady_readings=300,
    rows=30,
    fault_every=12,
    pace=0.6,
    minutes=6,
    megabytes=60,  # It ends before memory has settled, so it shows only a gross leak.
)
GOOD, BAD = truth.NOMINAL, [0.9 * value for value in truth.NOMINAL]


class ForgetfulRun(Run):
    """A broker's kill seldom catches a message on its way, so this one loses one on purpose."""

    def _drain(self):
        inbox = self.inboxes["dock", "results"]
        del inbox.first[sequence := min(inbox.first)]
        inbox.forgotten.append(sequence)
        super()._drain()


def test_a_short_run_under_every_fault_keeps_the_promises(tmp_path):
    run = ForgetfulRun(SHORT, tmp_path)
    run.carry_out()
    figures = report(run)
    assert figures["problems"] == {}, json.dumps(figures, indent=2)
    assert len(figures["counts"]["faults"]) > len(Fault) / 2
    assert run.done["replays"]
    assert_false_certificates_are_known(run)

    # The same evidence, tampered with, fails the checks.
    with closing(sqlite3.connect(run.dock.journal)) as journal, journal:
        journal.execute("DELETE FROM results WHERE sequence = 5")
        journal.execute(
            "UPDATE results SET payload = json_set(payload, '$.passed', json('true'), '$.verdict', 'pass') "
            "WHERE sequence = (SELECT max(sequence) FROM results WHERE verdict = 'fail')"
        )
    del run.inboxes["lab", "results"].first[7]
    run.usage = [Usage(100 + 4 * n, 20, 50) for n in range(40)]
    run.stuck.append("scpi")
    run.lab.crashes.append("Traceback")
    manager = run.manager
    manager.looks.append((office.Lot("L-1"), {"verdict": "pass", "round": 1, "decision": None}))
    manager.certificates.append(manager.certificates[0]._replace(digest="0"))
    manager.changes["Never made"] = True
    run.hook.got.append(
        {**next(each for each in run.hook.got if each["type"] == "fail"), "type": "warn", "id": 0}
    )
    run.scada.got[1, "bulk", "another id", "pass"] = 0
    run.plc.reads.append(plc.Read("bulk", 0, [1, *[0] * 10]))
    presser = run.operators[0].unit
    presser.logbook.sent.append(truth.Sent(1e301, truth.NM, GOOD, None))
    run.page.shown[presser.name].append(presses.Shown(1e300, "ready", "", None))
    assert {name: found["count"] for name, found in report(run)["problems"].items()} == {
        "gaps in results": 1,
        "lost rows": 1,
        "false PASS": 1,
        "undelivered results": 1,
        "misdelivered results": 2,
        "growth": 1,
        "stuck": 1,
        "crashes": 1,
        "untrue lots": 1,
        "untrue certificates": 1,
        "unrecorded changes": 1,
        "alerts": 1,
        "Sparkplug": 1,
        "untrue PLC reads": 1,
        "presses lost in silence": 1,
    }


def assert_false_certificates_are_known(run):
    logbooks = {each.name: each.logbook for each in (*run.units, *run.exporters["lab"])}
    audit = checks.audit(
        checks.journalled(run.lab.journal, "results"), logbooks, run.manager.limits, follows=False
    )
    rows = {truth.Rows.name(n): audit.known[at] for n, at in audit.recorded["lots"].items()}
    lot, _, html = run.manager.certificates[0]
    for pattern, forged, flaw in [
        (r'(class="stamp \w+"><b>)[^<]*', r"\1INCOMPLETE", "its stamp"),
        (r"<bdi>row \d+", "<bdi>another", "it lists"),
        (r'(class="n verdict \w+">)\w+ limits', r"\1Not judged", "it says"),
        (r'(?s)(<bdi>row \d+</bdi>.*?class="n">)', r"\g<1>1", "it gives"),
    ]:
        page = re.sub(pattern, forged, html, count=1)
        certificate = office.Certificate(lot, hashlib.sha256(page.encode()).hexdigest(), page)
        [found] = office.untrue_certificates([certificate], rows)
        assert flaw in found


@pytest.mark.parametrize(("problems", "status"), [({}, 0), ({"growth": {}}, 1)])
def test_a_failed_check_sets_the_exit_status_and_keeps_the_station(problems, status, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(Run, "carry_out", lambda run: None)
    monkeypatch.setattr(command, "report", lambda run: {"problems": problems})
    assert command.main([]) == status
    assert len(list(tmp_path.iterdir())) == status


def test_parts_add_up_and_a_problem_in_one_fails_the_whole(tmp_path, capsys):
    def status(*parts):
        for number, (seed, problem) in enumerate(parts):
            part = {"plan": {"seed": seed}, "counts": {"done": {"kills": seed}}}
            part["problems"] = {problem: {"count": 1, "first": ["Some"]}}
            (tmp_path / str(number)).write_text(json.dumps(part), encoding="utf-8")
        return total.main([str(tmp_path / str(number)) for number in range(len(parts))])

    assert status((2, "shortfall"), (3, "shortfall")) == 0
    assert json.loads(capsys.readouterr().out)["counts"] == {"done": {"kills": 5}}
    assert status((2, "shortfall"), (3, "false PASS")) == 1
    with pytest.raises(SystemExit):
        status((2, "shortfall"), (2, "shortfall"))


@pytest.mark.parametrize(("limit", "share"), [(truth.STRICT, 1), (truth.LOOSE, 0.5)])
def test_samples_lie_well_clear_of_each_limit_on_both_sides(limit, share):
    spectra = [sample.reflectance for sample in itertools.islice(truth.samples(random.Random(1)), 5000)]
    differences = truth.colours(spectra)[:, 3] / limit
    assert abs(differences - 1).min() > 0.05
    assert (differences > 1).mean() == pytest.approx(share * truth.BAD_SHARE, abs=0.03)


def stamp(second):
    return datetime.fromtimestamp(second, UTC).isoformat()


def audited(sent, results, *, logbook=None, spans=None, follows=False):
    """`sent` are spectra, measured a second apart from 0 on. A result is its time, spectrum and verdict,
    and perhaps its limit."""
    logbook, limits = logbook or truth.Logbook(), truth.Limits()
    logbook.sent = [truth.Sent(second, truth.NM, each, None) for second, each in enumerate(sent)]
    limits.spans |= spans or {}
    records = [
        {
            "id": sequence,
            "sequence": sequence,
            "instrument": "bench",
            "sample": truth.Rows.name(int(second)),
            "time": stamp(second),
            "spectrum": {"nm": list(truth.NM), "reflectance": spectrum},
            "standard": {"tolerance": {"de2000": limit[0] if limit else truth.STRICT}},
            "verdict": verdict,
            "passed": verdict == "pass",
        }
        for sequence, (second, spectrum, verdict, *limit) in enumerate(results, 1)
    ]
    found = checks.audit(records, {"bench": logbook}, limits, follows=follows)
    return len(found.false_passes), len(found.other_untruths)


@pytest.mark.parametrize(
    ("sent", "results", "untruths"),
    [
        pytest.param([GOOD, BAD], [(0.5, GOOD, "pass"), (1.5, BAD, "fail")], (0, 0), id="true"),
        pytest.param([BAD, GOOD], [(1.5, GOOD, "pass")], (0, 0), id="a reading dropped"),
        pytest.param([BAD], [(0.5, BAD, "pass")], (1, 0), id="misjudged"),
        pytest.param([GOOD], [(0.5, GOOD, "fail")], (0, 1), id="false fail"),
        pytest.param([GOOD, BAD], [(1.5, GOOD, "pass")], (1, 0), id="the last sample's late reply"),
        pytest.param([GOOD], [(0.4, GOOD, "pass"), (0.5, GOOD, "pass")], (1, 0), id="recorded twice"),
        pytest.param([GOOD], [(0.5, [GOOD[0] + 1e-4, *GOOD[1:]], "pass")], (1, 0), id="a last digit changed"),
        pytest.param([GOOD], [(0.5, [None, *GOOD[1:]], "invalid")], (0, 1), id="a value lost"),
        pytest.param([None], [(0.5, GOOD, "pass")], (1, 0), id="the unit refused"),
    ],
)
def test_the_audit_knows_each_kind_of_untruth(sent, results, untruths):
    assert audited(sent, results) == untruths


def test_presses_may_wait_but_not_change_places():
    in_order, crossed = [(1.4, GOOD, "pass"), (1.5, BAD, "fail")], [(1.4, BAD, "fail"), (1.5, GOOD, "pass")]
    assert audited([GOOD, BAD], in_order, logbook=truth.Logbook(by_button=True)) == (0, 0)
    assert audited([GOOD, BAD], crossed, logbook=truth.Logbook(by_button=True)) == (1, 0)


@pytest.mark.parametrize(
    ("results", "untruths"),
    [
        pytest.param([(0.5, GOOD, "pass"), (1.5, BAD, "fail")], (0, 0), id="true"),
        pytest.param([(0.4, GOOD, "pass"), (0.5, GOOD, "pass")], (1, 0), id="taken twice"),
        pytest.param([(1.5, GOOD, "pass")], (1, 0), id="another row's spectrum"),
        pytest.param([(0.5, GOOD, "invalid")], (0, 1), id="not judged"),
    ],
)
def test_a_row_is_known_by_its_name(results, untruths):
    assert audited([GOOD, BAD], results, logbook=truth.Rows()) == untruths


@pytest.mark.parametrize(
    ("limits", "follows", "false_passes"),
    [
        pytest.param([1.0, 2.0, 2.0, 2.0], False, 0, id="in time"),
        pytest.param([2.0, 2.0, 2.0, 2.0], False, 1, id="before the edit"),
        pytest.param([1.0, 1.0, 1.0, 1.0], False, 1, id="after it was replaced"),
        pytest.param([1.0, 2.0, 2.0, 3.0], False, 1, id="never given"),
        pytest.param([1.0, 1.0, 1.0, 1.0], True, 0, id="a follower lags"),
        pytest.param([1.0, 2.0, 1.0, 2.0], True, 1, id="a follower goes back"),
    ],
)
def test_a_result_has_the_limit_that_was_in_force(limits, follows, false_passes):
    results = [(second + 0.5, GOOD, "pass", limit) for second, limit in enumerate(limits)]
    spans = {1.0: [-math.inf, 1.2], 2.0: [1.1, math.inf]}
    assert audited([GOOD] * 4, results, spans=spans, follows=follows) == (false_passes, 0)


def pressed(*faults):
    logbook = truth.Logbook(by_button=True)
    logbook.sent = [truth.Sent(at, truth.NM, GOOD, each) for at, each in enumerate(faults)]
    return logbook


@pytest.mark.parametrize(
    ("down", "cuts", "fault", "causes"),
    [
        ([], [], None, [presses.UNTRACED] * 2),
        ([(3.5, 4)], [-1], None, [presses.UNTRACED] * 2),
        ([(0.5, 1.2)], [1.5], None, ["station down", "cable out"]),
        ([], [], Fault.NOISE, ["its own fault", "earlier fault"]),
    ],
)
def test_readings_with_no_result_are_traced_to_a_cause(down, cuts, fault, causes):
    logbook = pressed(None, fault, None, None)
    logbook.cuts = cuts
    assert list(presses.unrecorded(logbook, [0, 3], {"station down": down})) == list(enumerate(causes, 1))


@pytest.mark.parametrize(
    ("cause", "shown", "told", "problems"),
    [
        ("cable out", [(0.5, "disconnected", "")], "disconnected", 0),
        ("cable out", [(1.2, "ready", "The last reading was lost.")], "notice", 0),
        ("cable out", [(0.2, "disconnected", ""), (0.8, "ready", "")], presses.UNTOLD, 1),
        ("cable out", [(2.1, "disconnected", "")], presses.UNTOLD, 1),
        (presses.UNTRACED, [(1.2, "fault", "")], "fault", 1),
        (presses.UNTRACED, [(1.2, "needs_calibration", "Being calibrated.")], "needs_calibration", 0),
    ],
)
def test_a_lost_press_must_be_told_before_the_next(cause, shown, told, problems):
    page = presses.Page(["bench"])
    page.shown["bench"] += [presses.Shown(*each, None) for each in [(-1, "ready", ""), *shown]]
    operator = presses.Operator(SimpleNamespace(name="bench", logbook=pressed(None, None, None)), page)
    operator.turns = [-0.1, 0.9, 1.9]
    wrong, counts = presses.trace(operator, [(1, cause)], page)
    assert (len(wrong), [*counts.values()]) == (problems, [{told: 1}])


@pytest.mark.parametrize(
    ("detail", "cause", "problems"),
    [
        ("", presses.UNTRACED, 1),
        ("Nothing answered 'M' within 0.5 s. Check that the instrument is on.", "a reply came too late", 0),
    ],
)
def test_a_lost_reading_on_a_line_needs_a_cause(detail, cause, problems):
    page = presses.Page(["line"])
    page.shown["line"].append(presses.Shown(1.2, "disconnected", detail, None))
    wrong, counts = presses.trace_others("line", pressed(None, None), [(1, presses.UNTRACED)], page)
    assert (len(wrong), counts) == (problems, {cause: 1})


KNOWN = {
    1: checks.Known("a", "bench", 0.5, "pass", 1, 0, (0, 0, 0, 0.5)),
    2: checks.Known("b", "bench", 1.5, "fail", 1, 1, (0, 0, 0, 2)),
    3: checks.Known("c", "bench", 2.5, "pass", 1, 2, (0, 0, 0, 2)),
    4: checks.Known("d", "line", 3.5, "fail", 1, 0, (0, 0, 0, 2)),
}


@pytest.mark.parametrize(
    ("changes", "flaw"),
    [
        ({}, None),
        ({"triggered": -0.1}, None),
        ({"bits": 2}, "its bits"),
        ({"verdict": 0, "bits": 0}, "no verdict"),
        ({"sequence": 4}, "no result of this"),
        ({"sequence": 2}, "the journal says"),
        ({"sequence": 3, "hundredths": 200}, "the true"),
        ({"hundredths": 60}, "the true"),
        ({"kills": [0.6]}, "before a kill"),
        ({"triggered": 0.6}, "not of the piece"),
        ({"began": 2.1}, "later samples"),
    ],
)
def test_each_read_of_a_plc_is_held_against_the_truth(changes, flaw):
    true = {"verdict": 1, "bits": 1, "sequence": 1, "hundredths": 50, "began": 0.7, "triggered": None}
    it = SimpleNamespace(**true | {"kills": []} | changes)
    registers = [it.verdict, 1, 0, 0, 2, it.bits, 0, it.sequence, 0, 0, it.hundredths]
    logbook = truth.Logbook()
    logbook.sent = pressed(None, None, None).sent
    read = plc.Read("bench", it.began, registers, it.triggered)
    wrong, _ = plc.check([read], KNOWN, {"bench": logbook}, it.kills)
    assert [flaw in each for each in wrong] == [True] * bool(flaw)


@pytest.mark.parametrize(
    ("rows", "asked", "late", "standing"),
    [
        ([1], None, [], ("pass", None)),
        ([1, 9], None, [], ("incomplete", None)),
        ([1, 3], "release", [], ("fail", "concession")),
        ([1], "release", [], ("pass", "released")),
        ([1], "release", [3], ("fail", "held")),
        ([1], "reject", [], ("pass", "rejected")),
    ],
)
def test_a_lot_is_held_against_its_true_colours(rows, asked, late, standing):
    lot = office.Lot("L-1", 1, rows, asked, late)
    true = {"verdict": standing[0], "round": 1, "decision": standing[1]}
    assert office.untrue_lots([(lot, true)], KNOWN) == []
    assert (
        len(office.untrue_lots([(replace(lot, round=2), true), (lot, true | {"decision": "?"})], KNOWN)) == 2
    )


@pytest.mark.parametrize(
    ("taken", "events", "problems"), [(1, 1, 0), (0, 0, 0), (1, 0, 1), (1, 2, 1), (0, 1, 1)]
)
def test_a_change_is_on_record_once_if_it_was_taken(taken, events, problems):
    assert len(office.unrecorded_changes({"Why": bool(taken)}, [{"reason": "Why"}] * events)) == problems


def test_each_failure_and_hold_must_be_told():
    def told(sequence, **changes):
        it = KNOWN[sequence]
        result = {"sequence": sequence, "id": it.id, "instrument": it.instrument, "time": stamp(it.time)}
        return {
            "id": sequence,
            "type": "fail",
            "count": 1,
            "first": stamp(it.time),
            "result": result,
        } | changes

    assert alerts.check([told(2), {"id": 0, "alerts": [told(4)]}], KNOWN, []) == []
    hold = {"type": "decision", "decision": "held", "time": stamp(1)}
    for messages, events in [
        ([told(2)], []),
        ([told(2), told(4, count=0)], []),
        ([told(2), told(4, first=stamp(9))], []),
        ([told(2), told(4), told(1)], []),
        ([told(2), told(4)], [hold]),
    ]:
        assert len(alerts.check(messages, KNOWN, events)) == 1


@pytest.mark.parametrize(
    ("came", "broker_gone", "found"),
    [
        ([1, 2, 3, 4], [], (0, 0)),
        ([1, 4], [], (2, 0)),
        ([1, 4], [20], (0, 2)),
        ([1, 2, 4], [5], (1, 0)),
        ([1], [10], (3, 0)),
    ],
)
def test_sparkplug_may_lose_results_only_with_the_broker(came, broker_gone, found):
    host = ScadaHost()
    host.got = {(n, KNOWN[n].instrument, KNOWN[n].id, KNOWN[n].verdict): 10 * n for n in came}
    wrong, with_broker = host.check(KNOWN, broker_gone)
    assert (len(wrong), with_broker) == found


@pytest.mark.parametrize(
    ("arrivals", "problems"),
    [
        pytest.param([(1, "a", 0), (2, "b", 0), (1, "a", 0)], 0, id="a repeat"),
        pytest.param([(2, "b", 0), (1, "a", 0)], 1, id="out of order"),
        pytest.param([(2, "b", 1), (1, "a", 1)], 0, id="replayed after a kill of the broker"),
        pytest.param([(1, "a", 0), (2, "b", 0), (2, "c", 0)], 1, id="changed"),
        pytest.param([(1, "a", 0), (2, "b", 0), (3, "c", 0)], 1, id="not journalled"),
    ],
)
def test_deliveries_are_compared_with_the_journal(arrivals, problems):
    def payload(sequence, id, replayed):
        return f'{{"id":"{id}","sequence":{sequence},"replayed":{replayed}}}'.encode()

    kept, inbox = checks.contents([payload(1, "a", "false"), payload(2, "b", "false")]), Inbox()
    for sequence, id, broker_kills in arrivals:
        inbox.add(payload(sequence, id, "true"), broker_kills)
    assert len(checks.misdelivered(kept, inbox)) == problems


@pytest.mark.parametrize("leaking", Usage._fields)
def test_a_leak_is_growth_and_warming_up_is_not(leaking):
    level = Usage(100, 20, 50)
    assert checks.growth([level._replace(**{leaking: 1})] * 10 + [level] * 30) == []
    assert checks.growth([level] * 5 + [level._replace(handles=40)] * 15 + [level] * 20) == []
    [found] = checks.growth([level._replace(**{leaking: 100 + n // 3}) for n in range(40)])
    assert found.startswith(leaking)
