"""A run's folder, whose results are either all new or all in `outdated`."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from chargeplan.core.errors import ChargeplanError, InputError
from chargeplan.io.record import Record, is_among

OUTDATED = "outdated"
FIGURES_KEY = "figures/.key"
_STAMP = "figures/.snakemake_timestamp"


def run_record(folder: Path, run: str | None = None) -> Record:
    """The releases that kept no record named the run in each table. Their files count as results
    that may have been edited."""
    record = Record(folder)
    if not record.found:
        record.files = dict.fromkeys(_unrecorded(folder, run or folder.name))
    return record


def _unrecorded(folder: Path, run: str) -> list[str]:
    files = []
    for table in sorted(folder.glob("*.parquet")):
        from chargeplan.io.provenance import read_provenance

        with suppress(InputError, OSError):
            if read_provenance(table).get("run") == run:
                files += [table, table.with_suffix(".csv")]
    if files:
        drawn = (file for file in sorted(folder.glob("figures/*.png")) if _titled(file))
        files += [folder / "plan.gpkg", folder / "plan.xlsx", folder / FIGURES_KEY, *drawn]
    return [file.relative_to(folder).as_posix() for file in files if file.exists()]


def _titled(picture: Path) -> bool:
    with suppress(OSError), picture.open("rb") as file:
        return b"tTitle\0" in file.read(1000)
    return False


def figures_of(record: Record) -> list[str]:
    return [name for name in record.files if name.startswith("figures/")]


def set_apart(folder: Path, read: Iterable[Path] = ()) -> None:
    """Moves a run's results to where nobody takes them for the present ones."""
    record, read = run_record(folder), list(read)
    names = [name for name in record.present() if not is_among(folder / name, read)]
    if not names:
        return
    drop_outdated(folder, read)
    earlier, stuck = Record(folder / OUTDATED), []
    earlier.clear(names, into=folder)
    earlier.files |= {name: record.files[name] for name in names}
    earlier.save()
    for name in names:
        try:
            record.move(name, earlier.folder)
        except OSError as error:
            stuck.append(f"{folder / name} is out of date, and cannot be moved: {error.strerror}.")
    record.files = {name: record.files[name] for name in record.present()}
    record.save()
    prune(folder)
    if stuck:
        raise ChargeplanError(f"{stuck[0]} Close any program that holds it, and run again.")


def drop_outdated(folder: Path, read: Iterable[Path] = ()) -> None:
    earlier, read = run_record(folder / OUTDATED, folder.name), list(read)
    if earlier.files:
        names = [name for name in earlier.files if not is_among(earlier.folder / name, read)]
        earlier.clear(names, into=folder)
        earlier.save()
        prune(earlier.folder)


def prune(folder: Path) -> None:
    """Removes the folder and its `figures` if they are empty."""
    if not (folder / FIGURES_KEY).exists():
        with suppress(OSError):
            (folder / _STAMP).unlink()
    for each in (folder / "figures", folder):
        with suppress(OSError):
            each.rmdir()


def faults(folder: Path, figures: bool) -> list[Path]:
    """The tables, or else the figures, that are missing. What the report reads must also be as we
    wrote it, since it calls them checked."""
    record = Record(folder)
    drawn = figures_of(record)
    names = drawn if figures else [name for name in record.files if name not in drawn]
    if not names:
        return [record.path]
    there = set(record.present(names))
    return [
        folder / name
        for name in names
        if name not in there or (name.endswith((".parquet", ".png")) and not record.unedited(name))
    ]
