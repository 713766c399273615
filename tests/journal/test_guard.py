"""Nothing but SQLite opens the journal's files."""

import sys
import zipfile

import pytest

from tests.support.daemon import Daemon, json_lines, spectrod, write_settings
from tests.support.waiting import wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="It is POSIX that drops a process's locks")
GREY_CSV = "".join(f"{nm},50\n" for nm in range(400, 701, 10))


def test_no_setting_or_request_makes_the_daemon_drop_its_locks(tmp_path):
    instruments = {
        "bench": {"driver": "simulator", "trigger": "command"},
        "files": {"driver": "folder", "path": ".", "subfolders": True},
    }
    config, data = write_settings(tmp_path, instruments=instruments), tmp_path / "data"
    (tmp_path / "standards").mkdir()
    with Daemon(config) as daemon:
        daemon.wait_for_output("bench: ready")
        (tmp_path / "soft.csv").symlink_to(data / "journal.sqlite3-shm")
        (tmp_path / "hard.csv").hardlink_to(data / "journal.sqlite3")
        names = ["data/journal.sqlite3", "data/journal.sqlite3-shm", "soft.csv", "hard.csv"]
        for number, name in enumerate(names):
            (tmp_path / "standards" / f"{number}.yaml").write_text(f"file: ../{name}", encoding="utf-8")
            status, answer = daemon.request("POST", "/api/rejudge", {"illuminant": name})
            assert (status, "part of a station's journal" in answer["detail"]) == (400, True), answer
        wait_for(lambda: len(daemon.request("GET", "/api/status")[1]["standards_trouble"]) == len(names))
        (tmp_path / "panel.csv").write_text(GREY_CSV, encoding="utf-8")
        wait_for(lambda: any(each["sample"] == "panel" for each in daemon.request("GET", "/api/results")[1]))
        assert spectrod("history", "-c", config).returncode == 0
        assert (data / "journal.sqlite3-wal").exists()
        shown = daemon.request("POST", "/api/instruments/bench/measure", {})[1]["result"]
        assert not any(
            str(each.get("file")).startswith("data") for each in daemon.request("GET", "/api/log")[1]
        )
    assert shown in json_lines(spectrod("history", "-c", config, "--json").stdout)


def test_commands_neither_read_nor_write_them_as_files(tmp_path):
    instruments = {"line": {"driver": "simulator", "interval": 0}}
    config = write_settings(tmp_path, instruments=instruments, data_dir="standards/data", web=False)
    assert spectrod("run", "-c", config, "--count", 1).returncode == 0
    journal = tmp_path / "standards" / "data" / "journal.sqlite3"
    for arguments in (
        ["analyse", journal],
        ["standards", "import", journal, "-c", config],
        ["export", "-c", config, "--format", "csv", "-o", f"{journal}-wal"],
        ["run", "-c", config, "--count", 1, "--trace", journal],
    ):
        done = spectrod(*arguments)
        assert (done.returncode, "journal" in done.stderr.replace(str(journal), "")) == (2, True), done.stderr
    assert spectrod("backup", tmp_path / "safe.zip", "-c", config).returncode == 0
    with zipfile.ZipFile(tmp_path / "safe.zip") as archive:
        held = [each.filename for each in archive.infolist() if "sqlite" in each.filename and each.file_size]
        assert held == ["standards/data/journal.sqlite3"]
