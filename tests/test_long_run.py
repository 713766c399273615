"""A short, seeded long run; and proof that each of its checks can fail."""

import itertools
import json
import random
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest

from benchmarks.long_run import __main__ as command
from benchmarks.long_run import checks, truth
from benchmarks.long_run.peers import Inbox, Usage
from benchmarks.long_run.report import report
from benchmarks.long_run.run import Plan, Run
from spectrod_simulators import Fault

SHORT = Plan(
    seed=1,
    instruments=10,
    readings=600,
    steady_readings=500,
    kills=3,
    fault_every=25,
    pace=0.7,
    minutes=2,
    megabytes=25,  # It ends before memory has settled, so it shows only a gross leak.
)
GOOD, BAD = truth.NOMINAL, [0.9 * value for value in truth.NOMINAL]


def test_a_short_run_under_every_fault_keeps_the_promises(tmp_path):
    run = Run(SHORT, tmp_path)
    run.carry_out()
    figures = report(run)
    assert figures["problems"] == {}, json.dumps(figures, indent=2)
    assert len(figures["faults"]) > len(Fault) / 2
    assert figures["done"].keys() >= {"kills", "cable cuts", "broker restarts", "stalled browsers"}

    # The same evidence, tampered with, fails the checks.
    with closing(sqlite3.connect(run.journal)) as journal, journal:
        journal.execute("DELETE FROM results WHERE sequence = 5")
        journal.execute(
            "UPDATE results SET payload = json_set(payload, '$.passed', json('true'), '$.verdict', 'pass') "
            "WHERE sequence = (SELECT max(sequence) FROM results WHERE verdict = 'fail')"
        )
    del run.inboxes["results"].first[7]
    run.usage = [Usage(100 + 2 * n, 20, 50) for n in range(40)]
    run.stuck.add("scpi")
    run.victim.crashes.append("Traceback")
    assert {
        name: found["count"] for name, found in report(run)["problems"].items() if name != "shortfall"
    } == {
        "gaps in results": 1,
        "false PASS": 1,
        "undelivered results": 1,
        "misdelivered results": 2,
        "growth": 1,
        "stuck instruments": 1,
        "crashes": 1,
    }


@pytest.mark.parametrize(("problems", "status"), [({}, 0), ({"growth": {}}, 1)])
def test_a_failed_check_sets_the_exit_status_and_keeps_the_station(problems, status, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(Run, "carry_out", lambda run: None)
    monkeypatch.setattr(command, "report", lambda run: {"problems": problems})
    assert command.main([]) == status
    assert len(list(tmp_path.iterdir())) == status


def test_samples_lie_well_clear_of_the_limit_on_both_sides():
    spectra = [sample.reflectance for sample in itertools.islice(truth.samples(random.Random(1)), 5000)]
    differences = truth.de2000(spectra) / truth.LIMIT_DE2000
    assert abs(differences - 1).min() > 0.05
    assert (differences > 1).mean() == pytest.approx(truth.BAD_SHARE, abs=0.03)


def audited(sent, results, *, by_button=False):
    """`sent` are spectra, measured a second apart from 0 on; a result is its time, spectrum and verdict."""
    logbook = truth.Logbook(by_button=by_button)
    logbook.sent = [truth.Sent(second, truth.NM, each, None) for second, each in enumerate(sent)]
    records = [
        {
            "sequence": sequence,
            "instrument": "bench",
            "time": datetime.fromtimestamp(second, UTC).isoformat(),
            "spectrum": {"nm": list(truth.NM), "reflectance": spectrum},
            "verdict": verdict,
            "passed": verdict == "pass",
        }
        for sequence, (second, spectrum, verdict) in enumerate(results, 1)
    ]
    found = checks.audit(records, {"bench": logbook})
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
    assert audited([GOOD, BAD], [(1.4, GOOD, "pass"), (1.5, BAD, "fail")], by_button=True) == (0, 0)
    assert audited([GOOD, BAD], [(1.4, BAD, "fail"), (1.5, GOOD, "pass")], by_button=True) == (1, 0)


@pytest.mark.parametrize(
    ("kills", "cuts", "fault", "causes"),
    [
        ([], [], None, {"nothing": 2}),
        ([3.5], [-1], None, {"nothing": 2}),
        ([0.5], [1.5], None, {"daemon down": 2}),
        ([], [1.5], None, {"cable out": 2}),
        ([], [], Fault.NOISE, {"instrument fault": 1}),
    ],
)
def test_readings_with_no_result_are_counted_by_cause(kills, cuts, fault, causes):
    logbook = truth.Logbook()
    logbook.sent = [truth.Sent(second, truth.NM, GOOD, fault if second == 1 else None) for second in range(4)]
    logbook.cuts = cuts
    assert checks.unrecorded(logbook, [0, 3], kills) == causes


@pytest.mark.parametrize(
    ("arrivals", "problems"),
    [
        pytest.param([(1, "a"), (2, "b"), (1, "a")], 0, id="a repeat"),
        pytest.param([(2, "b"), (1, "a")], 1, id="out of order"),
        pytest.param([(1, "a"), (2, "b"), (2, "c")], 1, id="changed"),
        pytest.param([(1, "a"), (2, "b"), (3, "c")], 1, id="not journalled"),
    ],
)
def test_deliveries_are_compared_with_the_journal(arrivals, problems):
    kept = checks.contents([{"sequence": 1, "id": "a"}, {"sequence": 2, "id": "b"}])
    inbox = Inbox()
    for sequence, id in arrivals:
        inbox.add({"sequence": sequence, "id": id, "replayed": True})
    assert len(checks.misdelivered(kept, inbox)) == problems


@pytest.mark.parametrize("leaking", Usage._fields)
def test_a_leak_is_growth_and_warming_up_is_not(leaking):
    level = Usage(100, 20, 50)
    assert checks.growth([level._replace(**{leaking: 1})] * 10 + [level] * 30) == []
    assert checks.growth([level] * 5 + [level._replace(handles=40)] * 15 + [level] * 20) == []
    [found] = checks.growth([level._replace(**{leaking: 100 + n // 3}) for n in range(40)])
    assert found.startswith(leaking)
