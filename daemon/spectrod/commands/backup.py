"""A backup is a ZIP file of the station's folder as it needs to be: unpack it and run."""

import contextlib
import os
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spectrod.errors import BadInput
from spectrod.journal import snapshots
from spectrod.journal.database import FILE_NAME, current_file
from spectrod.journal.guard import is_journal_file
from spectrod.settings.plant import PRIVATE_KEY_FILE
from spectrod.settings.station import Settings
from spectrod.standards.files import StandardFiles

SCRATCH_PREFIX = ".spectrod-backup-"


@dataclass(frozen=True)
class Summary:
    results: int
    files: int
    outside: dict[Path, str]
    """Files from beyond the station's folder, and where each is in the archive."""
    left_out: list[str]
    """Certificates, keys and passwords."""
    damage: str | None
    """What is damaged in the journal, and so in its copy."""


def write(settings: Settings, target: Path) -> Summary:
    """Write the archive. It appears under its name only once it is whole."""
    if target.exists():
        raise BadInput(f"{target} exists already, and was left as it is. Choose another name.")
    target.parent.mkdir(parents=True, exist_ok=True)
    outside: dict[Path, str] = {}

    def name_in_archive(path: Path) -> str:
        if (resolved := _normal(path)).is_relative_to(settings.folder):
            return resolved.relative_to(settings.folder).as_posix()
        return outside.setdefault(resolved, f"outside/{len(outside) + 1}/{path.name}")

    files = sorted(
        {_normal(path) for path in _files(settings) if path.is_file() and not is_journal_file(path)}
    )
    journal, copied = current_file(settings.data_dir), snapshots.Snapshot(0, None)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=SCRATCH_PREFIX) as scratch:
        draft, snapshot = Path(scratch) / "draft.zip", Path(scratch) / "snapshot"
        with zipfile.ZipFile(
            draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            if journal.exists():
                copied = snapshots.checked_copy(journal, Path(scratch))
                (Path(scratch) / FILE_NAME).replace(snapshot)  # Under a journal's name it cannot be opened.
                archive.write(snapshot, name := name_in_archive(settings.data_dir / FILE_NAME))
                # Unpacked over an old folder, it empties a log that SQLite would apply to this copy.
                archive.writestr(f"{name}-wal", b"")
            for path in files:
                archive.write(path, name_in_archive(path))
        mode = 0 if settings.folder / PRIVATE_KEY_FILE in files else settings.path.stat().st_mode
        with contextlib.suppress(OSError):  # A USB stick may have no permissions to set.
            draft.chmod(mode | 0o600)  # It holds any secret that the settings do.
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    sections = (vars(section) for section in (settings.values.mqtt, settings.values.web) if section)
    left_out = [str(value) for section in sections for value in section.values() if isinstance(value, Path)]
    return Summary(copied.results, len(files), outside, left_out, copied.damage)


def _normal(path: Path) -> Path:
    """Return a path without `..`. Links are not followed, so that a linked file keeps its place."""
    return Path(os.path.normpath(path))


def _files(settings: Settings) -> Iterator[Path]:
    """Yield the settings, the standards and the files they draw on, but no key or password file of a login.

    The key that signs the plant's library is in it: no follower would heed a station restored without it.
    """
    yield settings.path
    yield settings.folder / PRIVATE_KEY_FILE
    yield from settings.standards_dir.rglob("*")
    for loaded in StandardFiles(settings).loaded.values():
        yield from loaded.uses
    if logo := settings.values.lab.logo:
        yield settings.folder / logo
    for section in ("colour", "instruments"):
        for text in _texts(settings.document.data.get(section)):
            if os.path.isfile(settings.folder / text):  # noqa: PTH113  Path.is_file raises for a long name.
                yield settings.folder / text


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict):
        for value in data.values():
            yield from _texts(value)
