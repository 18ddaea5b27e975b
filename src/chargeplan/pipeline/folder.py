"""Looking after a results folder: its lock, whose results it holds, and making way for new ones."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from chargeplan.core.errors import InputError
from chargeplan.core.paths import DEFAULT_CONFIG
from chargeplan.io.record import RESULTS_RECORD, Record, is_among, refuse_if_read
from chargeplan.io.yaml_file import read_yaml
from chargeplan.pipeline.config import Config
from chargeplan.pipeline.run_folder import OUTDATED, figures_of, prune, run_record, set_apart
from chargeplan.pipeline.schedule import BENCHMARK, Schedule
from chargeplan.pipeline.terminal import ANSWERS, say

DEFAULT_JOB, UNKNOWN = "the default job", "another config"
REPORT_FILES = ("report.html", "comparison.parquet", "comparison.csv")
_REMEDY = (
    "Move it, or choose another `results` folder or name for the run. To build on a run's stations,"
    " name the run, as in `built: {run: name}`."
)


def lock(results: Path) -> IO[str] | None:
    """Waits until no other run uses the folder. The system frees the lock when its holder ends or
    is killed, so none is ever left behind."""
    if sys.platform == "win32":
        return None
    import fcntl

    results.mkdir(parents=True, exist_ok=True)
    held = (results / ".lock").open("a")
    try:
        fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        say(f"Another run is using {results}. Waiting for it to end.")
        fcntl.flock(held, fcntl.LOCK_EX)
    except OSError:
        pass  # some network file systems have no locks
    return held


def results_record(results: Path) -> Record:
    """Its `about` has `runs`, the config that each run's folder came from, and the `last` config."""
    record = Record(results, RESULTS_RECORD)
    if not record.found:
        names = [each.name for each in sorted(results.glob("*/")) if _holds_results(each)]
        # The releases that kept no record ran the same default job, which no user's config resembles.
        default = read_yaml(DEFAULT_CONFIG)["runs"].keys()
        owner = DEFAULT_JOB if len(default & names) > len(default) / 2 else UNKNOWN
        record.about = {"runs": {name: owner if name in default else UNKNOWN for name in names}}
    return record


def _holds_results(folder: Path) -> bool:
    places = (folder, folder / OUTDATED)
    return any(run_record(place, folder.name).present() for place in places)


def refuse_another_configs(results: Path, command: str) -> None:
    """For a command that names no config, and so means the default job."""
    about = results_record(results).about
    owners = [owner for name, owner in about["runs"].items() if _holds_results(results / name)]
    for owner in [about.get("last", DEFAULT_JOB), *owners]:
        if owner != DEFAULT_JOB:
            raise InputError(
                f"{results} holds the results of {owner}, and with no config this command is for the"
                f" default job. Nothing was changed. Name your config, as in `chargeplan {command}"
                f" {'config.yaml' if owner == UNKNOWN else owner}`, or use another folder."
            )


def claim(config: Config, file: Path | None) -> None:
    """Notes whose folder this now is. `file` is the config's, if it is not the default one."""
    record = results_record(config.results)
    names = [*config.runs, *config.broken]
    jobs = ["report", *(f"{job}/{name}" for job in ("tables", "figures") for name in names)]
    logs = [f"logs/{job}{ending}" for job in jobs for ending in (".log", BENCHMARK)]
    logs += ["logs/snakemake.log", ANSWERS]
    refuse_if_read((config.results / name for name in logs), config.files, _REMEDY)
    if not record.found and not any(config.results.glob("cache/*/*/*.parquet")):
        record.keep(record.present(logs))  # nothing of ours has run here, so they are the user's
    owner = DEFAULT_JOB if file is None or is_among(file, [DEFAULT_CONFIG]) else str(file)
    record.about = {"runs": record.about["runs"] | dict.fromkeys(names, owner), "last": owner}
    record.save()


def make_way(schedule: Schedule, renewed: Iterable[str], reporting: bool) -> None:
    """Before any job starts, sets apart the results of the runs that are broken or `renewed`."""
    results, renewed = schedule.results, list(renewed)
    paths = [results / name for name in REPORT_FILES if reporting]
    for name in renewed:
        folder = results / name
        paths += map(Path, schedule.run_outputs(schedule.runs[name].study, name))
        paths += [folder / file for file in ("plan.xlsx", "plan.gpkg", *run_record(folder).files)]
    refuse_if_read(paths, schedule.files, _REMEDY)
    for name in [*schedule.broken, *renewed]:
        set_apart(results / name, schedule.files)
    for name in renewed:
        for place in (results / name, results / name / "figures"):
            if place.is_file():  # where a folder must go
                Record(place.parent).keep([place.name])


def discard(schedule: Schedule, path: Path) -> None:
    """Takes the place of Snakemake's removal of an output that users see."""
    if is_among(path, schedule.files):
        return
    top = path.parent == schedule.results
    record = results_record(path.parent) if top else run_record(path.parent)
    record.clear(figures_of(record) if path.name == "figures" else [path.name])
    with suppress(OSError):  # a record may list what is gone
        record.save()
    if path.name == "figures":
        prune(path.parent)
