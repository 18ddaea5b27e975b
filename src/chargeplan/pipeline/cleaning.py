"""`chargeplan clean`: removing what a config no longer needs, as far as we know it to be ours."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from chargeplan.io.cache_index import ANY_JOB, RELEASED_FOLDERS, key_of
from chargeplan.io.provenance import recorded_key
from chargeplan.io.record import Record, is_among
from chargeplan.pipeline.batches import MANIFEST
from chargeplan.pipeline.folder import results_record
from chargeplan.pipeline.run_folder import OUTDATED, prune, run_record
from chargeplan.pipeline.schedule import BENCHMARK, Schedule

# These cannot be had again as they were, or only with a network.
DOWNLOADS = (*RELEASED_FOLDERS, *RELEASED_FOLDERS.values())


def clean(schedule: Schedule, dry_run: bool) -> Iterator[str]:
    """Yields the lines to print."""
    records = list(_of_former_runs(schedule))
    files = {record.folder / n: record.unedited(n) for record in records for n in record.present()}
    files |= dict.fromkeys(_cached(schedule), True)
    ours = [file for file in files if files[file] and not is_among(file, schedule.files)]
    size = sum(file.stat().st_size for file in ours)
    if dry_run:
        yield from map(str, ours)
    else:
        _remove(ours, records)
    verb = "Would remove" if dry_run else "Removed"
    yield f"{verb} {len(ours)} items from {schedule.results}, {size / 1e6:.1f} MB. Downloads are kept."
    if left := sorted(files.keys() - set(ours)):
        folders = ", ".join(dict.fromkeys(str(file.parent) for file in left))
        yield (
            f"Kept {len(left)} that the config reads or that you may have edited, such as"
            f" {left[0].name}. They are in {folders}."
        )


def _of_former_runs(schedule: Schedule) -> Iterator[Record]:
    wanted = {name.casefold() for name in (*schedule.runs, *schedule.broken)}
    for name in results_record(schedule.results).about["runs"]:
        if name.casefold() not in wanted:
            folder = schedule.results / name
            yield from (run_record(folder / OUTDATED, name), run_record(folder))


def _cached(schedule: Schedule) -> Iterator[Path]:
    """A table of the cache is its own record, since it holds the key that names its folder."""
    for folder in sorted(schedule.results.glob(f"cache/*/{ANY_JOB}/")):
        stage, key = folder.parent.name, key_of(folder.name)
        if stage not in DOWNLOADS and key not in schedule.steps:
            tables = sorted(folder.glob("*.parquet"))
            yield from (table for table in tables if recorded_key(table) == key)
            yield from folder.glob(MANIFEST)
    for ending in (".log", BENCHMARK):
        for log in sorted(schedule.results.glob(f"logs/*/{ANY_JOB}{ending}")):
            cache = schedule.results / "cache" / log.parent.name
            key = key_of(log.name.removesuffix(ending))
            if cache.is_dir() and cache.name not in DOWNLOADS and key not in schedule.steps:
                yield log


def _remove(files: list[Path], records: list[Record]) -> None:
    for record in records:
        record.clear(name for name in record.files if record.folder / name in files)
        if record.found:
            record.files = {name: record.files[name] for name in record.present()}
            record.save()
        prune(record.folder)
    for file in files:
        with suppress(OSError):
            file.unlink()
            file.parent.rmdir()
