import gc
import os
import sys
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from chargeplan.core.errors import ChargeplanError, InputError
from chargeplan.io.atomic import explained
from chargeplan.io.yaml_file import as_written
from chargeplan.pipeline import folder, terminal
from chargeplan.pipeline.config import load_config
from chargeplan.pipeline.reasons import changes, outdated
from chargeplan.pipeline.relabel import relabel
from chargeplan.pipeline.run_folder import set_apart
from chargeplan.pipeline.schedule import BENCHMARK, Schedule, declared_stages
from chargeplan.pipeline.workers import JobFailed, Workers
from chargeplan.studies import NAMES

terminal.mark_warnings()


@contextmanager
def one_message():
    """A mistake ends the workflow without a traceback."""
    try:
        yield
    except (ChargeplanError, OSError) as error:
        sys.exit(f"Error: {explained(error)}")


# There is no `configfile:` line, because Snakemake would merge its runs into the user's.
with one_message():
    files = [os.environ.get(terminal.CONFIG), *given_config_files()]
    config_file = next((Path(file) for file in files if file), None)
    loaded = load_config(as_written(config, given_config_files()), str(config_file or "the config"))
    schedule = Schedule(loaded)
    if moves_paths(schedule.path("cache", "")):
        raise InputError("The module chargeplan takes no `prefix`. Set `results` in its config.")

workers = Workers()

# Public map servers ask for one request at a time.
limit_resource("downloads", 1)


@cache
def hold_folder():
    """The lock lasts as long as its file is open, which the cache sees to. A process that does one
    job, as on a cluster, works under the lock of the run that started it."""
    return folder.lock(schedule.results) if is_main_process() else None


@before_planning
def take_folder():
    with one_message():
        hold_folder()
        relabel(schedule)
    if IS_MODULE:
        join_handlers(onstart=open_run, onsuccess=close_run, onerror=report_the_rest)


def benchmark_file(*job):
    return f"{schedule.path('logs', *job)}{BENCHMARK}"


def work(job, log, conda_env, bench_record):
    benchmarked_elsewhere(bench_record, lambda: workers.run(job, str(log), conda_env))


def cores_for(stage):
    """The solves of a config share the cores. A cluster's job has one, unless the user sets more."""
    return max(given_cores() // schedule.solves, 1) if stage.parallel and runs_locally() else 1


def stage_inputs(wildcards):
    """The checksums of the user's files are in the key, so their dates do not count. A file that is
    only touched reruns nothing, and one that is replaced by an older file is noticed."""
    with one_message():
        return ancient(schedule.users_files(wildcards.job)) + schedule.step_inputs(wildcards.job)


def stage_changes(wildcards):
    found = changes(schedule.step(wildcards.job), wildcards.job, schedule.cache, schedule.steps)
    return found and replace(found, files=tuple(map(schedule.as_input, found.files)))


def stale(job, *path):
    with one_message():
        return outdated(schedule.path(*path), job)


def stale_tables(wildcards):
    return stale(schedule.tables_job(wildcards.run), wildcards.run, "summary.parquet")


def stale_figures(wildcards):
    return stale(schedule.figures_job(wildcards.of_run), wildcards.of_run, "figures")


def stale_report(wildcards):
    return stale(schedule.report_job(), "comparison.parquet")


def display_of(name):
    return schedule.runs[name].display.model_dump(mode="json")


def run_target(name):
    """A run that is named like a rule leaves the name to the rule."""
    taken = {"all", "fetch_dataset", "draw_figures", "write_report"}
    taken |= {stage.rule for stage in STAGES} | {f"tabulate_{study}" for study in NAMES}
    return f"{name}/all" if name in taken else name


def run_files(name):
    """Forcing a run makes all of it again but its downloads."""
    stages = (rule for rule in schedule.rules_of(name) if rule != "download_roads")
    return forced_with_target(
        [file for rule in stages for file in schedule.stage_files(name, rule)]
    )


def shown(outputs):
    """Outputs that users see, and may edit."""
    return removed_by(discard, outputs)


def discard(path):
    hold_folder()  # `--delete-all-output` runs no job
    folder.discard(schedule, path)


def open_run():
    terminal.take_errors(schedule.results)
    planned = outputs_to_make()
    tabulated = [run for run in schedule.runs if schedule.path(run, "summary.parquet") in planned]
    with one_message():
        if not config_file and "runs" not in config:
            folder.refuse_another_configs(schedule.results, "run")
        folder.claim(loaded, config_file or (Path("a config") if "runs" in config else None))
        if REPORT in planned:  # the answers are about to be wrong
            (schedule.results / terminal.ANSWERS).unlink(missing_ok=True)
        folder.make_way(schedule, tabulated, REPORT in planned)
    if runs_locally():
        for modules in schedule.imports(planned):
            workers.warm_up(*modules)


def report_the_rest():
    """A failed job keeps Snakemake from the report, which the runs that went well still deserve."""
    if REPORT in outputs_wanted() and (failed := schedule.failures()):
        for name in failed:
            with suppress(ChargeplanError, OSError):  # the job's own error says more
                set_apart(schedule.results / name, schedule.files)
        with suppress(JobFailed, OSError):
            for name in folder.REPORT_FILES:
                discard(schedule.results / name)
            workers.run(schedule.report_job(failed), schedule.path("logs", "report.log"))
    show_outcome()


def close_run():
    if not IS_MODULE:
        cancel_timers()
        gc.freeze()  # the process ends, and need not search its libraries for garbage first
    show_outcome()
    if schedule.broken:
        sys.exit(1)


def show_outcome():
    if terminal.QUIET not in os.environ:
        if REPORT in outputs_wanted():
            terminal.show_answers(schedule.results)
        for message in [*schedule.broken.values(), *terminal.take_errors(schedule.results)]:
            print(f"Error: {message}", file=sys.stderr)


STAGES = declared_stages()
REPORT = schedule.path("report.html")
