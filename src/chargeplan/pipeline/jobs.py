"""The jobs that write tables: those of a step to the cache, and those of a run to its folder."""

import logging
from collections.abc import Mapping
from pathlib import Path

from chargeplan.core.cores import using
from chargeplan.core.errors import InputError
from chargeplan.core.fingerprint import checksum
from chargeplan.core.run import Run, Scenario
from chargeplan.core.stage import Step
from chargeplan.io.store import Tables, write_parquet
from chargeplan.io.stores import Cache
from chargeplan.pipeline.batches import record_start
from chargeplan.pipeline.run_folder import drop_outdated, run_record
from chargeplan.pipeline.terminal import FINISHED
from chargeplan.report.view import RunView
from chargeplan.studies.run_result import write_run
from chargeplan.studies.tabulate import marked_texts, run_tables

log = logging.getLogger(__name__)


def compute(step: Step, results: Path, folder: Path, cores: int = 1) -> None:
    cache = Cache(results)
    if "scenarios" in step.settings:
        record_start(step, folder)
    try:
        with using(cores):
            tables = cache.compute(step)
    except MemoryError:
        read = ", ".join(step.files[:3]) or "its input"
        raise InputError(
            f"The stage {step.rule} ran out of memory on {read}. Use less data, or fewer `--cores`."
        ) from None
    for file, expected in step.recipe["checksums"].items():
        if checksum(Path(file)) != expected:
            raise InputError(f"{file} changed during the run. Run it again.")
    provenance = {"stage": step.name, "key": step.key, **step.recipe}
    for name, table in tables.items():
        write_parquet(table, folder / f"{name}.parquet", provenance)


def tabulate(
    run: Run, batches: Mapping[str, Step], results: Path, read: tuple[Path, ...], key: str
) -> None:
    cache, folder = Cache(results), results / run.name

    def solved(scenario: Scenario) -> Tables:
        return cache.tables(batches[scenario.key])

    view = RunView(run, run_tables(run, solved, cache), cache, marked_texts(run, solved))
    with run_record(folder).writing(read) as drafts:
        write_run(view, drafts, key=key)
    drop_outdated(folder, read)
    log.log(logging.INFO if run.for_researchers else FINISHED, "Finished %s.", run.name)
