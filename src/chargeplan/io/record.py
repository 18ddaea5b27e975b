"""The record of what we wrote into a folder.

We replace or remove a file only if the record has its present checksum. Any other file that is in
the way moves into the subfolder `kept`.
"""

import json
import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from chargeplan.core.errors import InputError
from chargeplan.core.fingerprint import checksum
from chargeplan.io.atomic import replacing, with_room

log = logging.getLogger(__name__)

RUN_RECORD, RESULTS_RECORD = "chargeplan-run.json", "chargeplan-results.json"
KEPT = "kept"
DRAFTS = ".chargeplan-drafts"
# QGIS keeps these beside an open GeoPackage. They may hold edits, and SQLite would replay them
# over a new file of that name.
_JOURNALS = ("-wal", "-shm", "-journal")


class Record:
    """`files` has each file's checksum, by its path within the folder. That of a result which may
    have been edited without our knowing is None. `about` has whatever else the writer notes."""

    def __init__(self, folder: Path, name: str = RUN_RECORD) -> None:
        self.folder, self.path = folder, folder / name
        self.files: dict[str, str | None] = {}
        self.about: dict[str, Any] = {}
        self.found = False
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            stored = json.loads(self.path.read_bytes())
            self.files = {file: sha for file, sha in stored["files"].items() if _inside(file)}
            self.about, self.found = dict(stored["about"]), True

    def save(self) -> None:
        if self.path.exists() and not self.found:
            self.keep([self.path.name])
        self.found = bool(self.files or self.about)
        if not self.found:
            self.path.unlink(missing_ok=True)
            return
        text = json.dumps({"files": self.files, "about": self.about}, indent=1, sort_keys=True)
        with replacing(self.path) as draft:
            draft.write_text(text, encoding="utf-8")

    def present(self, names: Iterable[str] | None = None) -> list[str]:
        paths = ((name, self.folder / name) for name in (self.files if names is None else names))
        return [name for name, path in paths if path.exists() or path.is_symlink()]

    def unedited(self, name: str) -> bool:
        path, recorded = self.folder / name, self.files.get(name)
        if not recorded or path.is_symlink() or not path.is_file():
            return False
        journals = (self.folder / each for each in self._journals(name) if each[-4:] != "-shm")
        return checksum(path) == recorded and not any(each.stat().st_size for each in journals)

    def clear(self, names: Iterable[str], into: Path | None = None) -> None:
        """Frees these names. What is not ours as we wrote it is kept, by default in this folder."""
        names = list(dict.fromkeys(names))
        ours = [name for name in names if self.unedited(name)]
        there = self.present(names)
        orphans = [each for name in names if name not in there for each in self._journals(name)]
        self.keep([name for name in there if name not in ours] + orphans, into)
        for name in names:
            for each in [*self._journals(name), *[name] * (name in ours)]:
                (self.folder / each).unlink()
            self.files.pop(name, None)

    def keep(self, names: list[str], into: Path | None = None) -> None:
        if not names:
            return
        today = (into or self.folder) / KEPT / date.today().isoformat()
        places = (today.with_name(today.name + f" ({n})" * (n > 1)) for n in count(1))
        needed = [*names, *(each for name in names for each in self._journals(name))]
        place = next(each for each in places if not Record(each).present(needed))
        for name in names:
            self.move(name, place)
        listed = ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)
        log.warning(
            "Kept in %s, since you may have written or edited %s: %s.",
            *(place, "them" if names[1:] else "it", listed),
        )

    def move(self, name: str, folder: Path) -> None:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for each in (name, *self._journals(name)):
            (self.folder / each).rename(folder / each)

    @contextmanager
    def writing(self, read: Iterable[Path] = ()) -> Iterator[Path]:
        """Yields an empty folder. Once all its files are written, they take their places in ours,
        unless one would replace a file that is `read`."""
        drafts = self.folder / DRAFTS
        shutil.rmtree(drafts, ignore_errors=True)
        try:
            with with_room(self.folder):
                drafts.mkdir(parents=True)
                yield drafts
            files = sorted(file for file in drafts.rglob("*") if file.is_file())
            new = {file.relative_to(drafts).as_posix(): checksum(file) for file in files}
            refuse_if_read((self.folder / name for name in new), read, "Save to another folder.")
            self.clear(new)
            self.files |= new
            self.save()  # first, so that an interruption leaves no file of ours unrecorded
            for name in new:
                Record(drafts).move(name, self.folder)
        finally:
            shutil.rmtree(drafts, ignore_errors=True)

    def _journals(self, name: str) -> list[str]:
        return self.present(name + end for end in _JOURNALS) if name.endswith(".gpkg") else []


def is_among(path: Path, files: Iterable[Path]) -> bool:
    """Under any name, as through a link or in another case."""
    return path.exists() and any(file.exists() and path.samefile(file) for file in files)


def refuse_if_read(paths: Iterable[Path], read: Iterable[Path], remedy: str) -> None:
    files = list(read)
    for path in paths:
        if is_among(path, files):
            raise InputError(f"{path} is an input, and the results would replace it. {remedy}")


def _inside(name: str) -> bool:
    return bool(name) and not Path(name).is_absolute() and ".." not in Path(name).parts
