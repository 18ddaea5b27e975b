import gc
import os
import sys
from contextlib import suppress
from pathlib import Path

from chargeplan.core.errors import ChargeplanError
from chargeplan.io.atomic import explained
from chargeplan.pipeline import folder, terminal
from chargeplan.pipeline.config import load_config
from chargeplan.pipeline.run_folder import set_apart
from chargeplan.pipeline.schedule import Schedule, declared_stages, outdated
from chargeplan.pipeline.workers import JobFailed, Workers
from chargeplan.studies import NAMES

terminal.mark_warnings()

# There is no `configfile:` line, because Snakemake would merge its runs into the user's.
try:
    files = [os.environ.get(terminal.CONFIG), *(workflow.overwrite_configfiles or ())]
    config_file = next((Path(file) for file in files if file), None)
    loaded = load_config(config, str(config_file or "the config"))
    if workflow.is_main_process and not workflow.output_settings.dryrun:
        held = folder.lock(loaded.results)
    schedule = Schedule(loaded)
except (ChargeplanError, OSError) as error:
    sys.exit(f"Error: {explained(error)}")

workers = Workers()

# Public map servers ask for one request at a time.
workflow.register_resource("downloads", 1)


wildcard_constraints:
    key="[0-9a-f]{16}",


def renewed(output, job, inputs):
    """An input function's answer. It forces the job if its output records another key."""
    try:
        if outdated(output, job):
            force(output)
    except ChargeplanError as error:
        sys.exit(f"Error: {error}")
    return inputs


def shown(outputs):
    """Outputs that users see, and may edit."""
    return removed_by(discard, outputs)


def discard(path):
    folder.discard(schedule, path)


def open_run():
    terminal.take_errors(schedule.results)
    rules = {job.name for job in planned_jobs()}
    tabulated = [job.wildcards.run for job in planned_jobs() if job.name.startswith("tabulate_")]
    try:
        if not config_file and "runs" not in config:
            folder.refuse_another_configs(schedule.results, "run")
        folder.claim(loaded, config_file or (Path("a config") if "runs" in config else None))
        if "write_report" in rules:  # the answers are about to be wrong
            (schedule.results / terminal.ANSWERS).unlink(missing_ok=True)
        folder.make_way(schedule, tabulated, "write_report" in rules)
    except (ChargeplanError, OSError) as error:
        sys.exit(f"Error: {explained(error)}")
    if workflow.local_exec:
        for modules in schedule.imports(rules):
            workers.warm_up(*modules)


def reporting():
    return any(job.name == "write_report" for job in all_jobs())


def report_the_rest():
    """A failed job keeps Snakemake from the report, which the runs that went well still deserve."""
    if reporting() and (failed := schedule.failures()):
        for name in failed:
            with suppress(ChargeplanError, OSError):  # the job's own error says more
                set_apart(schedule.results / name, schedule.files)
        with suppress(JobFailed, OSError):
            for name in folder.REPORT_FILES:
                discard(schedule.results / name)
            workers.run(schedule.report_job(failed), schedule.path("logs", "report.log"))
    show_outcome()


def close_run():
    cancel_timers()
    gc.freeze()  # the process ends, and need not search its libraries for garbage first
    show_outcome()
    if schedule.broken:
        sys.exit(1)


def show_outcome():
    if terminal.QUIET not in os.environ:
        if reporting():
            terminal.show_answers(schedule.results)
        for message in [*schedule.broken.values(), *terminal.take_errors(schedule.results)]:
            print(f"Error: {message}", file=sys.stderr)
