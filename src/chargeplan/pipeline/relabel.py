"""Giving what is cached the names that the config gives it now, so that nothing is made again."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from chargeplan.io.atomic import replacing
from chargeplan.io.cache_index import FETCH_RULE, RELEASED_FOLDERS
from chargeplan.pipeline.schedule import BENCHMARK, Schedule


def relabel(schedule: Schedule) -> None:
    """Needs the lock. A folder that cannot be renamed serves under the name that it has."""
    root = schedule.cache.root
    _link_datasets(root / RELEASED_FOLDERS[FETCH_RULE], root / FETCH_RULE)
    read = {folder for file in schedule.files for folder in file.resolve().parents}
    for key, step in schedule.steps.items():
        found, wanted = schedule.folder(step), root / step.rule / schedule.names[key]
        if found != wanted and found.resolve() not in read:
            with suppress(OSError):
                _move(found, wanted, schedule.results / "logs")
    schedule.cache.forget()


def _move(found: Path, wanted: Path, logs: Path) -> None:
    wanted.parent.mkdir(exist_ok=True)
    found.rename(wanted)
    for ending in (".log", BENCHMARK):
        old, new = (logs / each.parent.name / f"{each.name}{ending}" for each in (found, wanted))
        with suppress(OSError):
            old.rename(new)
    if found.parent != wanted.parent:
        found.parent.rmdir()


def _link_datasets(released: Path, present: Path) -> None:
    """They also stay where they were, since a config may name one there."""
    for file in sorted(released.rglob("*")):
        if file.is_file() and not (target := present / file.relative_to(released)).exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(file, target)
            except OSError:
                with replacing(target) as draft:
                    shutil.copy2(file, draft)
