"""Ownership of an output folder: which files are ours, and which run is writing."""

import errno
import fcntl
import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from silf2.errors import CaseError
from silf2.output import files

# In the order of removal: the verdict goes first, and an index before the data it points to.
RUN_FILES = (
    files.SUMMARY,
    files.CHECKPOINT,
    files.XDMF,
    files.FIELDS,
    files.PROBES,
    files.BALANCE,
    files.CASE,
)
LOCK = ".silf2-lock"
LOCK_PATIENCE = 2.0  # seconds; the ranks of a killed job take a moment to die


class Folder:
    """An output folder, as the one rank that writes sees it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock: int | None = None

    def check(self, *, reuse: bool) -> None:
        """Refuse, changing nothing, unless a run may write here."""
        for place in (self.path, *self.path.parents):
            if os.path.lexists(place) and not place.is_dir():
                raise CaseError(f"{place} is not a folder. Choose another --output.")
        ours = _read_manifest(self.path)[0]
        present = [name for name in RUN_FILES if os.path.lexists(self.path / name)]
        if foreign := [name for name in present if name not in ours]:
            raise CaseError(
                f"{self.path} holds {', '.join(foreign)}, which silf2 did not write and will not "
                "replace. Move what is in the way, or choose another --output."
            )
        if present and not reuse:
            raise CaseError(
                f"{self.path} holds earlier results. Replace them with --overwrite, continue "
                "them with --resume, or choose another --output."
            )

    def lock(self) -> None:
        """Create the folder and keep other runs out until `unlock`, or until this process dies."""
        self.path.mkdir(parents=True, exist_ok=True)
        deadline = time.monotonic() + LOCK_PATIENCE
        while not self._try_lock():
            if time.monotonic() > deadline:
                raise CaseError(
                    f"Another run is writing to {self.path}. Wait for it, stop it, or choose "
                    "another --output."
                )
            time.sleep(0.05)

    def _try_lock(self) -> bool:
        path = self.path / LOCK
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The run before us unlinks the file as it leaves, and a lock on that one is void.
            held = os.path.samestat(os.fstat(descriptor), path.stat())
        except OSError as error:
            # Some cluster file systems have no locks. That is no reason to refuse to run.
            held = error.errno not in (errno.EAGAIN, errno.EACCES, errno.ENOENT)
        if held:
            self._lock = descriptor
        else:
            os.close(descriptor)
        return held

    def unlock(self) -> None:
        if self._lock is not None:
            with suppress(OSError):
                (self.path / LOCK).unlink()
            os.close(self._lock)
            self._lock = None

    def claim(self, run: str, *, clear: bool) -> None:
        """Enter a run's files in the manifest, and remove what that run makes out of date."""
        ours = _read_manifest(self.path)[0]
        for name in (files.REPORT, *(RUN_FILES if clear else ())):
            if name in ours:
                (self.path / name).unlink(missing_ok=True)
        for name in (files.REPORT, *RUN_FILES):
            files.draft_of(self.path / name).unlink(missing_ok=True)
        _write_manifest(self.path, RUN_FILES, run)


def current_run(folder: Path) -> str:
    """A token that changes whenever a run starts to write to the folder."""
    return _read_manifest(folder)[1]


def check_report_file(folder: Path) -> None:
    """Refuse if a report would replace somebody else's file."""
    path = folder / files.REPORT
    if os.path.lexists(path) and files.REPORT not in _read_manifest(folder)[0]:
        raise CaseError(f"silf2 did not write {path} and will not replace it. Move or rename it.")


def write_report_file(folder: str | os.PathLike[str], html: str) -> Path:
    """Save the report as one of our files."""
    folder = Path(folder)
    with files.writing_to(folder):
        check_report_file(folder)
        ours, run = _read_manifest(folder)
        _write_manifest(folder, {*ours, files.REPORT}, run)
        files.replace_text(folder / files.REPORT, [html])
    return folder / files.REPORT


def _read_manifest(folder: Path) -> tuple[list[str], str]:
    path = folder / files.MANIFEST
    if not os.path.lexists(path):
        return [], ""
    manifest = files.read_json(path)
    names = manifest.get("files")
    if not isinstance(names, list):
        raise CaseError(f"{path} is damaged: it has no list of files.")
    return [str(name) for name in names], str(manifest.get("run", ""))


def _write_manifest(folder: Path, names: Iterable[str], run: str) -> None:
    manifest = {"format": files.FORMAT, "run": run, "files": sorted(names)}
    files.replace_text(folder / files.MANIFEST, [json.dumps(manifest, indent=1), "\n"])
