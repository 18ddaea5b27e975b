"""Why a job must run. Keys decide that, and Snakemake by itself sees only paths and dates."""

from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from chargeplan.core.errors import InputError
from chargeplan.core.stage import Step
from chargeplan.io.cache_index import KEY_LENGTH, CacheIndex
from chargeplan.pipeline.batches import shared_settings
from chargeplan.pipeline.run_folder import FIGURES_KEY, faults
from chargeplan.pipeline.workers import Job


@dataclass(frozen=True)
class Reasons:
    settings: str = ""  # how they have changed
    files: tuple[str, ...] = ()  # the user's, whose content has changed
    code: bool = False
    libraries: bool = False
    faulty: tuple[Path, ...] = ()  # results that are missing or edited


def outdated(output: str, job: Job) -> Reasons | None:
    """For an output at a fixed path: whether another config, other inputs or other code have made
    it, or it lacks a file that belongs with it."""
    path = Path(output)
    if not path.exists():
        return None
    if path.name == "figures":
        if faulty := faults(path.parent, figures=True):
            return Reasons(faulty=tuple(faulty))
        recorded: str | None = (path.parent / FIGURES_KEY).read_text()
    else:
        from chargeplan.io.provenance import recorded_key

        recorded = recorded_key(path)
    if recorded != job.arguments[-1]:
        return Reasons(settings="it was made from other settings, files or code")
    faulty = faults(path.parent, figures=False) if path.name == "summary.parquet" else []
    return Reasons(faulty=tuple(faulty)) if faulty else None


def changes(step: Step, job: str, cache: CacheIndex, in_use: Container[str]) -> Reasons | None:
    """How a step that is not cached differs from the last one of the same run and scenarios."""
    if (cache.root / step.rule / job / f"{step.tables[0]}.parquet").exists():
        return None
    tables = [
        folder / f"{step.tables[0]}.parquet"
        for key, folders in cache.folders(step.rule).items()
        for folder in folders
        if key not in in_use and folder.name[:-KEY_LENGTH] == job[:-KEY_LENGTH]
    ]
    if tables := [table for table in tables if table.exists()]:
        from chargeplan.io.provenance import read_provenance

        with suppress(InputError, OSError, KeyError):
            last = max(tables, key=lambda table: table.stat().st_mtime)
            return _differences(read_provenance(last), step.recipe)
    return None


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Reasons:
    before, now = (_flat(shared_settings(recipe["settings"])) for recipe in (old, new))
    settings = ", ".join(
        f"{name}: {before.get(name)} -> {now.get(name)}"
        for name in before | now
        if before.get(name) != now.get(name)
    )
    sums = new["checksums"].items()
    return Reasons(
        settings,
        tuple(file for file, checksum in sums if old["checksums"].get(file, checksum) != checksum),
        # Another method or solver is other code, too.
        code=not settings and old["source"] != new["source"],
        libraries=not settings and old.get("libraries") != new.get("libraries"),
    )


def _flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        nested = isinstance(value, Mapping)
        flat |= _flat(value, f"{prefix}{name}.") if nested else {prefix + name: value}
    return flat
