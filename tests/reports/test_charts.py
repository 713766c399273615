import numpy as np
import pytest

from spectrod.cli.printing.quality_text import show_charts
from spectrod.errors import NotFound
from spectrod.reports.charts import ChartRequest, charts
from spectrod.reports.plots.charts import control_charts
from spectrod.station.drift import DriftWatch
from tests.support import puppet
from tests.support.judging import GREY, Recorder, grey_of, standard
from tests.support.waiting import wait_for

TARGET = standard(grey_of(50), {"de76": 1, "dL": [-1, 2]}, name="grey")
EDITED = standard(grey_of(50), {"de76": 1.1}, name="grey")
RAMP = [grey_of(L) for L in np.linspace(50, 49.1, 40)]


@pytest.fixture
def recorder(tmp_path):
    with Recorder(tmp_path) as recorder:
        yield recorder


def test_charts_hold_the_standards_samples_and_leave_out_voids_checks_and_invalid_readings(recorder):
    results = recorder.add([grey_of(L) for L in (50.1, 49.9, 50.9, 70, 50.1, 51.5)] + [GREY * 0], TARGET)
    recorder.event("void", results[3], "wrong panel")
    recorder.event("drift", results[2], "on the move")
    recorder.add([grey_of(55)], TARGET, kind="check")
    recorder.add([GREY], standard(GREY, name="other"))

    found = charts(recorder.journal, ChartRequest(standard="grey"))
    assert found["counts"] == {"pass": 3, "warn": 1, "fail": 1, "invalid": 1, "unjudged": 0}
    assert found["pass_rate"] == 0.8
    assert [(point["sequence"], point["drift"]) for point in found["points"]] == [
        (1, None),
        (2, None),
        (3, "on the move"),
        (5, None),
        (6, None),
    ]
    series = {one["key"]: one for one in found["series"]}
    assert list(series) == ["de76", "dL", "da", "db"]
    assert series["dL"]["values"] == [0.1, -0.1, 0.9, 0.1, 1.5]
    assert series["dL"]["cpk"] == pytest.approx(1.5 / 3 / (0.85 / 1.128), abs=1e-4)
    assert (series["de76"]["cpk"], series["de76"]["individuals"]["lower"], series["da"]["cpk"]) == (
        None,
        0,
        None,
    )

    tile = charts(recorder.journal, ChartRequest(standard="grey", kind="check"))
    assert tile["series"][1]["values"] == [5]
    assert len(charts(recorder.journal, ChartRequest(standard="grey", last=2))["points"]) == 1


def test_a_limit_added_later_is_charted_only_if_every_result_has_the_number(recorder):
    recorder.add(RAMP[:6], TARGET)
    recorder.add(
        RAMP[:6], standard(grey_of(50), {"fmc2": 3, "Y": [17, 19], "metamerism": 1}, name="grey", version=2)
    )
    found = charts(recorder.journal, ChartRequest(standard="grey"))
    assert [one["key"] for one in found["series"]] == ["de2000", "dL", "da", "db", "Y"]


def test_an_unknown_standard_gets_the_nearest_name(recorder):
    recorder.add([], TARGET)
    assert charts(recorder.journal, ChartRequest(standard="grey"))["points"] == []
    with pytest.raises(NotFound, match="Did you mean 'grey'"):
        charts(recorder.journal, ChartRequest(standard="gray"))


def test_figures_cover_the_whole_period_or_lot_and_else_say_what_they_leave_out(
    recorder, monkeypatch, capsys
):
    recorder.add([grey_of(55)] * 18 + [grey_of(50)] * 253 + [grey_of(55)] * 2 + [grey_of(50)] * 198, TARGET)

    def shown(**request):
        found = charts(recorder.journal, ChartRequest(standard=" GREY", **request))
        show_charts(found)
        return found, capsys.readouterr().out

    for request in ({"since": "30d"}, {"lot": "L-1"}):
        found, text = shown(**request)
        assert (found["pass_rate"], len(found["points"]), found["older"]) == (451 / 471, 471, 0)
        assert "pass rate 95.8 %" in text
        assert "newest" not in text

    for request in ({}, {"since": "30d", "last": 200}):
        found, text = shown(**request)
        assert (found["pass_rate"], found["older"]) == (0.99, 271)
        for picture in (text, control_charts(found)):
            assert "cover the newest 200 results, and leave out 271 older ones" in picture

    monkeypatch.setattr("spectrod.reports.charts.MAX_POINTS", 300)
    found, text = shown(since="30d")
    assert (found["pass_rate"], len(found["points"]), found["not_plotted"]) == (451 / 471, 300, 171)
    assert "the charts and Cpk cover the newest 300" in text


def watched(recorder, spectra, watch=None, standard=TARGET, **fields):
    """Return the drift warnings of some readings; with no `watch`, the station restarts before each."""
    results = (recorder.add([spectrum], standard, **fields)[0] for spectrum in spectra)
    return [drift for result in results if (drift := (watch or DriftWatch(recorder.journal)).observe(result))]


def test_restarts_neither_lose_nor_repeat_a_warning(recorder):
    [steady] = watched(recorder, RAMP, DriftWatch(recorder.journal), instrument="one")
    [restarted] = watched(recorder, RAMP, instrument="two")
    assert restarted["result_sequence"] - len(RAMP) == steady["result_sequence"]
    assert steady["reason"].startswith("grey is drifting darker (ΔL* -0.3")
    assert (steady["standard"], steady["lot"]) == ("grey", "L-1")


@pytest.mark.parametrize("restarts", [False, True])
def test_after_an_edit_of_the_standard_the_watch_begins_anew(recorder, restarts):
    watch = None if restarts else DriftWatch(recorder.journal)
    steady, darker = [grey_of(50)] * 30, [grey_of(49.1)] * 5
    assert len(watched(recorder, steady + darker, watch, instrument="unedited")) == 1
    assert watched(recorder, steady, watch) == []
    assert watched(recorder, darker, watch, EDITED) == []


def test_tile_checks_and_voided_results_do_not_count_towards_drift(recorder):
    watch = DriftWatch(recorder.journal)
    assert watched(recorder, RAMP, watch, kind="check") == []
    assert watched(recorder, [grey_of(50)] * 30 + [grey_of(49.1)] * 2, watch) == []
    for result in recorder.journal.newest(limit=2):
        recorder.event("void", result, "dirty panel")
    assert watched(recorder, [grey_of(49.1)] * 2, watch) == []
    assert len(watched(recorder, [grey_of(49.1)], watch)) == 1


def test_a_running_station_journals_the_warning(tmp_path):
    hands = puppet.Hands()
    for level in np.linspace(0.5, 0.487, 30):
        hands.presses.put(puppet.flat(level))
    with puppet.puppet_station(tmp_path, hands, trigger="button") as station:
        [event] = wait_for(lambda: station.journal.events(type="drift", limit=5))
        assert station.journal.result(event["result_id"])["verdict"] == "pass"
    assert event["shifts"][0]["direction"] == "darker"
