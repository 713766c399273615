import io
import json
import os
import sys
import zipfile
from pathlib import Path

import pytest

from spectrod.reports.diagnosis import MAX_LOG_BYTES, diagnose
from spectrod.reports.short_trace import STORED_TRACE, ShortTrace
from spectrod.settings.secrets import Secrets
from spectrod_drivers import Disconnected, DriverError
from spectrod_drivers.testing import replay
from tests.support.daemon import Daemon, running_station, spectrod, write_settings
from tests.support.simulators import connected, flat, serve
from tests.support.waiting import wait_for

SECRET = "Zq7hunter2Xy"
STATION = "station: lab\ninstruments:\n  bench:\n    driver: simulator\n"


def unpacked(archive):
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        return {name: files.read(name).decode() for name in files.namelist()}


def report_of(folder, settings, log="", **options):
    (folder / "station.yaml").write_text(settings, encoding="utf-8")
    (folder / "data/logs").mkdir(parents=True, exist_ok=True)
    (folder / "data/logs/spectrod.log").write_text(log, encoding="utf-8", newline="\n")
    report = diagnose(folder / "station.yaml", **options)
    return unpacked(report.archive) | {"said": report.contents}


@pytest.mark.parametrize(
    "settings",
    [
        "web: {token: SECRET}",
        "web: {token: 'SECRET'}  # It was SECRET",
        "web:\n  token: >\n    SECRET",
        "web: {token_env: SECRET}",
        "web: {token_env: IN_ENVIRONMENT}",
        "web: {token_file: secret.txt}",
        "web: {token:SECRET}",
        "web: SECRET",
        "web:\n  host: 0.0.0.0\n    token SECRET",
        "web: {token: abc,SECRET}",
        "web:\n  token SECRET",
        "web:\n  tokn: SECRET",
        "web:\n  Token: [SECRET]",
        "web:\n  token: 'SECRET",
        "web:\n\ttoken: SECRET",
        "web:\n  token: SECRET\n  token: other",
        "web:\n  token: *SECRET",
        "web:\n  token:\n    SECRET\n oops: 1",
        "mqtt: {url: 'mqtt://lab:SECRET@broker:1883'}",
        "mqtt: {url: 'mqtt://lab:a/b @SECRET@broker:1883'}",
        "mqtt:\n  url: mqtt://lab:SECRET@broker\n oops: [",
        "mqtt: {url: 'lab:SECRET@broker'}",
        "mqtt: {url: 'mqtt://lab:SECRET'}",
        "mqtt: {url: 'mqtt://broker?password=SECRET'}",
        "mqtt: {url: 'mqtt://broker', username: lab, password: SECRET}",
        "mqtt: {url: 'mqtt://broker', username: lab, password_file: secret.txt}",
        "alerts: [{webhook: 'https://mes.example/hooks/SECRET'}]",
        "alerts: [{notify: 'tgram://SECRET/1'}]",
        "  other: {driver: acme, pin: SECRET}",
        "  other: {driver: scpi, port: 'socket://lab:SECRET@host:1', setup: ['SYST:PASS:CEN SECRET']}",
        "x: &a SECRET\nweb: {token: *a}\ndata_dir: data",
    ],
)
def test_a_secret_is_in_no_part_wherever_it_stands_and_however_broken_the_file(
    tmp_path, monkeypatch, settings
):
    monkeypatch.setenv("IN_ENVIRONMENT", SECRET)
    (tmp_path / "secret.txt").write_text(SECRET + "\r\n", encoding="utf-16")
    log = f"error   It said {SECRET if '@SECRET' not in settings else ''}, and stopped.\n"
    report = report_of(tmp_path, STATION + settings.replace("SECRET", SECRET) + "\n", log, connect=False)
    assert "hunter2" not in json.dumps(report)
    assert "driver: simulator" in report["settings.yaml"]
    assert "and stopped" in report["spectrod.log"]


def test_secrets_that_the_settings_no_longer_hold_leave_the_log_by_their_form(tmp_path):
    lines = ["mqtts://a:%s@broker:8883.", "https://%s.example/x", "Bearer %s", "/?token=%s&a", "lab:%s@db"]
    log = report_of(tmp_path, STATION, "\n".join(line % SECRET for line in lines))["spectrod.log"]
    assert "hunter2" not in log
    assert "mqtts://(hidden)@broker:8883." in log


def test_what_is_no_secret_stays(tmp_path):
    entry = "  b: {driver: scpi, port: 'socket://host:4001', baud: 19200, standard: compass rose}\n"
    log = "Station page: http://127.0.0.1:8750\nPASS against grey; it needs a token. ASRL3::INSTR\n"
    report = report_of(tmp_path, STATION + entry, log, connect=False)
    assert all(each in report["settings.yaml"] for each in ("socket://host:4001", "19200", "compass rose"))
    assert report["spectrod.log"] == log
    assert all(f"  {name} " in report["said"] for name in report.keys() - {"said", "README.txt"})
    assert "pyserial==" in report["versions.txt"]


def test_broken_settings_keep_their_lines_and_still_lead_to_the_log(tmp_path):
    (tmp_path / "elsewhere/logs").mkdir(parents=True)
    (tmp_path / "elsewhere/logs/spectrod.log").write_text("the right log\n", newline="\n")
    report = report_of(tmp_path, f"{STATION}   port: COM3\ndata_dir: elsewhere\n")
    assert report["settings.yaml"].splitlines()[4] == "   port: COM3"
    assert "line 5: this is not valid YAML" in report["station.txt"]
    assert report["spectrod.log"] == "the right log\n"


def test_a_long_log_gives_its_last_whole_lines(tmp_path):
    log = report_of(tmp_path, STATION, "".join(f"line {n:09}\n" for n in range(100_000)))["spectrod.log"]
    assert log.startswith("line ") and log.endswith("line 000099999\n")
    assert MAX_LOG_BYTES - 20 < len(log) <= MAX_LOG_BYTES


def test_the_journal_is_opened_only_by_sqlite_whatever_points_at_it(tmp_path, monkeypatch):
    config = write_settings(tmp_path)
    with running_station(config) as station:
        (tmp_path / "data/logs").mkdir(exist_ok=True)
        os.link(station.journal.path, tmp_path / "data/logs/spectrod.log")
        write_settings(tmp_path, web={"token_file": "data/journal.sqlite3-shm"})
        opened, real_open = [], Path.open
        monkeypatch.setattr(
            Path, "open", lambda path, *a, **k: opened.append(path.name) or real_open(path, *a, **k)
        )
        report = unpacked(diagnose(config).archive)
        assert "journal's files" in diagnose(station.journal.path).contents
        assert "station.yaml" in opened
        assert not [name for name in opened if name.startswith(("journal", "spectrod.log"))]
    assert "Daemon: running\nJournal: " in report["station.txt"]
    assert "journal's files" in report["README.txt"]


def test_with_no_daemon_it_connects_but_does_not_measure(tmp_path):
    with serve("spectrolino") as bench:
        instruments = {"bench": bench.settings, "typo": {"driver": "scpi"}}
        config = write_settings(tmp_path, instruments=instruments)
        assert "connecting.jsonl" not in unpacked(diagnose(config, connect=False).archive)
        records = [
            json.loads(line) for line in unpacked(diagnose(config).archive)["connecting.jsonl"].splitlines()
        ]
    assert [each["call"] for each in records if "call" in each] == ["open", "check", "close"]
    assert records[1]["traffic"] and not bench.measurements
    assert "either `port`" in records[-1]["message"]
    assert not (tmp_path / "data").exists()


def test_a_running_daemons_trace_has_the_fault_and_replays_and_no_secret_is_stored(tmp_path):
    with serve("scpi", [flat(0.5)], tcp=True) as bench:
        entry = bench.settings | {"trigger": "command", "verify": {"SENS:SPEC?": "SCI"}}
        config = write_settings(tmp_path, instruments={"bench": entry}, web={"port": 0, "token": SECRET})
        with Daemon(config, "--trace", tmp_path / "whole.jsonl") as daemon:
            daemon.wait_for_output("ready")
            spectrod("measure", "-c", config)
            bench.inject("lamp")
            spectrod("measure", "-c", config)
            stored = tmp_path / "data" / STORED_TRACE
            wait_for(lambda: stored.exists() and "InstrumentFault" in stored.read_text(), "the trace")
            done = spectrod("diagnose", tmp_path / "report.zip", "-c", tmp_path)
    report = unpacked((tmp_path / "report.zip").read_bytes())
    assert done.returncode == 0 and "Nothing has been sent" in done.stdout
    assert "connecting.jsonl" not in report and "hunter2" not in json.dumps(report)
    (tmp_path / "short.jsonl").write_text(report["trace.jsonl"])
    for name in ("short.jsonl", "whole.jsonl"):
        reading, fault = replay(tmp_path / name)
        assert set(reading.reflectance) == {0.5} and isinstance(fault, DriverError)


def test_a_trace_stays_short_and_keeps_the_first_error_but_no_password():
    command = f"SYST:PASS {SECRET}"
    with serve("scpi", [flat(0.5)], tcp=True) as bench, connected(bench) as driver:
        trace = ShortTrace()
        driver.options = driver.options.model_copy(update={"setup": (command,)})
        trace.attach("bench", "scpi", driver)
        driver.open()
        bench.unplug()
        for _ in range(50):
            with pytest.raises(Disconnected):
                driver.measure()
            driver.close()
    text = trace.text(Secrets(f"instruments: {{bench: {{driver: scpi, setup: ['{command}']}}}}"))
    assert len(text.splitlines()) < 10 and "was lost" in text
    assert '"sent", "(hidden)\\n"' in text and "hunter2" not in text


def test_the_command_needs_no_settings_and_overwrites_nothing(tmp_path):
    done = spectrod("diagnose", cwd=tmp_path)
    (archive,) = tmp_path.iterdir()
    assert done.returncode == 0 and "settings.yaml     not included." in done.stdout
    assert sys.version.split()[0] in unpacked(archive.read_bytes())["versions.txt"]
    assert "exists already" in spectrod("diagnose", archive).stderr
