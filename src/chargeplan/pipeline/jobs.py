"""The jobs that write tables: those of a step to the cache, and those of a run to its folder."""

import logging
import shutil
from collections.abc import Mapping
from pathlib import Path

from chargeplan.core.errors import InputError
from chargeplan.core.fingerprint import checksum
from chargeplan.core.run import Run
from chargeplan.core.stage import Step
from chargeplan.io.store import write_parquet
from chargeplan.io.stores import Cache
from chargeplan.pipeline.batches import record_start
from chargeplan.pipeline.terminal import FINISHED, OUTDATED
from chargeplan.report.view import RunView
from chargeplan.studies.run_result import write_run
from chargeplan.studies.tabulate import run_tables

log = logging.getLogger(__name__)


def compute(step: Step, results: Path) -> None:
    cache = Cache(results)
    if "scenarios" in step.settings:
        record_start(step, cache.folder(step))
    tables = cache.compute(step)
    for file, expected in step.recipe["checksums"].items():
        if checksum(Path(file)) != expected:
            raise InputError(f"{file} changed during the run. Run it again.")
    provenance = {"stage": step.name, "key": step.key, **step.recipe}
    for name, table in tables.items():
        write_parquet(table, cache.folder(step) / f"{name}.parquet", provenance)


def tabulate(run: Run, batches: Mapping[str, Step], results: Path, key: str) -> None:
    cache = Cache(results)
    tables = run_tables(run, lambda scenario: cache.tables(batches[scenario.key]), cache)
    write_run(RunView(run, tables, cache), results / run.name, key=key)
    shutil.rmtree(results / run.name / OUTDATED, ignore_errors=True)
    log.log(FINISHED, "Finished %s.", run.name)
