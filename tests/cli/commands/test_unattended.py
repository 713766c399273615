import json
import subprocess
import zipfile
from xml.etree import ElementTree

from tests.support.daemon import GREY, Daemon, json_lines, spectrod, write_settings
from tests.support.outside import program

BUSY = {"line": {"driver": "simulator", "interval": 0, "standard": "red"}}


def history(config):
    return json_lines(spectrod("history", "-c", config, "--json").stdout)


def test_a_backup_of_a_running_station_restores_under_a_new_journal_id(tmp_path):
    config = write_settings(tmp_path / "lab", instruments=BUSY, web=False)
    (tmp_path / "lab" / "standards").mkdir()
    (tmp_path / "lab" / "standards" / "red.yaml").write_text(
        "file: ../red.csv\ntolerance: {delta_c: 3}", "utf-8"
    )
    (tmp_path / "lab" / "red.csv").write_text("".join(f"{nm},20.5\n" for nm in range(400, 701, 10)), "utf-8")
    with Daemon(config) as daemon:
        daemon.wait_for_output("#5 ")
        assert spectrod("backup", tmp_path / "safe", "-c", config).returncode == 0
    original = history(config)
    [archive] = (tmp_path / "safe").iterdir()
    assert spectrod("backup", archive, "-c", config).returncode == 2

    ids = {original[0]["journal_id"]}
    for place in ("first", "second"):
        with zipfile.ZipFile(archive) as files:
            files.extractall(tmp_path / place)
        assert spectrod("run", "-c", tmp_path / place / "station.yaml", "--count", 1).returncode == 0
        *restored, new = history(tmp_path / place / "station.yaml")
        assert len(restored) >= 5
        assert restored == original[: len(restored)]
        assert (new["sequence"], new["standard"]) == (len(restored) + 1, restored[0]["standard"])
        ids.add(new["journal_id"])
    assert len(ids) == 3


def test_a_backup_that_is_unpacked_over_a_killed_station_is_whole(tmp_path):
    config = write_settings(tmp_path / "lab", instruments=BUSY, standards={"red": GREY}, web=False)
    assert spectrod("run", "-c", config, "--count", 3).returncode == 0
    assert spectrod("backup", tmp_path / "safe.zip", "-c", config).returncode == 0
    saved = history(config)
    with Daemon(config) as daemon:
        daemon.wait_for_output("#20 ")
    assert (tmp_path / "lab" / "data" / "journal.sqlite3-wal").stat().st_size
    with zipfile.ZipFile(tmp_path / "safe.zip") as files:
        files.extractall(tmp_path / "lab")
    assert history(config) == saved
    assert spectrod("run", "-c", config, "--count", 1).returncode == 0
    *restored, new = history(config)
    assert restored == saved
    assert new["journal_id"] != saved[0]["journal_id"]
    assert spectrod("verify", "-c", config).returncode == 0


def test_systemd_accepts_the_unit_for_an_awkward_folder(tmp_path):
    analyze = program("systemd-analyze", "systemd")
    config = write_settings(tmp_path / '50% "lab" $HOME', station="Köln 100%")
    assert spectrod("service", "-c", config, "--system", "systemd").returncode == 0
    [unit] = config.parent.glob("*.service")
    unit = unit.rename(tmp_path / unit.name)
    verdict = subprocess.run([analyze, "verify", unit], capture_output=True, text=True, check=False)
    assert (verdict.returncode, unit.name in verdict.stderr) == (0, False), verdict.stderr
    assert r'/50%% \"lab\" $$HOME/station.yaml"' in unit.read_text(encoding="utf-8")
    assert "Restart=always" in unit.read_text(encoding="utf-8")


def test_the_windows_task_restarts_and_has_no_time_limit(tmp_path):
    config = write_settings(tmp_path / "R&D lab")
    assert "schtasks /Create" in spectrod("service", "-c", config, "--system", "windows").stdout
    task = ElementTree.parse(config.with_name("spectrod-lab.xml"))
    assert task.findtext(".//{*}Arguments").endswith(f'run -c "{config}"')
    assert task.findtext(".//{*}ExecutionTimeLimit") == "PT0S"
    assert task.findtext(".//{*}RestartOnFailure/{*}Interval") == "PT1M"


def test_logs_rotate_and_can_be_json(tmp_path):
    instruments = {f"bench-{n}": {"driver": "simulator", "trigger": "command"} for n in range(30)}
    config = write_settings(
        tmp_path, instruments=instruments, log={"format": "json", "megabytes": 0.0005, "keep": 2}
    )
    with Daemon(config) as daemon:
        for name in instruments:
            daemon.wait_for_output(f"{name}: ready")
        assert daemon.stop() == 0
    logs = tmp_path / "data" / "logs"
    assert sorted(path.name for path in logs.iterdir()) == [
        "spectrod.log",
        "spectrod.log.1",
        "spectrod.log.2",
    ]
    lines = (logs / "spectrod.log").read_text(encoding="utf-8").splitlines()
    assert ("info", "Stopping.") in [(line["level"], line["message"]) for line in map(json.loads, lines)]


def test_what_is_wrong_with_the_standards_at_start_is_in_the_log_once(tmp_path):
    config = write_settings(tmp_path, instruments={"line": {"driver": "simulator", "interval": 0}}, web=False)
    (folder := tmp_path / "standards").mkdir()
    (folder / "gone.yaml").write_text(json.dumps(GREY), encoding="utf-8")
    assert spectrod("run", "-c", config, "--count", 1).returncode == 0
    (folder / "gone.yaml").unlink()
    (folder / "broken.yaml").write_text("tolerence: {}", encoding="utf-8")
    screen = spectrod("run", "-c", config, "--count", 1).stdout
    for text in (screen, (tmp_path / "data" / "logs" / "spectrod.log").read_text(encoding="utf-8")):
        assert (text.count("stays in force"), text.count("gone is no longer in")) == (1, 1)
        assert "now at version" not in text


def test_a_data_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "data").write_text("a file in the way", encoding="utf-8")
    done = spectrod("run", "-c", write_settings(tmp_path))
    assert (done.returncode, "cannot be opened" in done.stderr, "data_dir" in done.stderr) == (2, True, True)
