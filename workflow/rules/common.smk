import gc
import os
import sys
import threading
from contextlib import suppress

from chargeplan.core.errors import ChargeplanError
from chargeplan.pipeline import folder, terminal
from chargeplan.pipeline.config import load_config
from chargeplan.pipeline.schedule import Schedule, declared_stages, outdated
from chargeplan.pipeline.workers import JobFailed, Workers
from chargeplan.studies import NAMES

# There is no `configfile:` line, because Snakemake would merge its runs into the user's.
try:
    source = ", ".join(map(str, workflow.overwrite_configfiles or ())) or "the config"
    loaded = load_config(config, source)
    if workflow.is_main_process and not workflow.output_settings.dryrun:
        held = folder.lock(loaded.results)
    schedule = Schedule(loaded)
except (ChargeplanError, OSError) as error:
    sys.exit(f"Error: {error}")

workers = Workers()

# Public map servers ask for one request at a time.
workflow.register_resource("downloads", 1)


wildcard_constraints:
    key="[0-9a-f]{16}",


def renewed(output, job, inputs):
    """An input function's answer. It forces the job if its output records another key."""
    try:
        if outdated(output, job):
            workflow.dag.forcefiles.add(output)
    except ChargeplanError as error:
        sys.exit(f"Error: {error}")
    return inputs


def open_run():
    terminal.take_errors(schedule.results)
    for name in schedule.broken:
        folder.set_apart(schedule.results / name)
    if any(job.name == "write_report" for job in workflow.dag.needrun_jobs()):
        (schedule.results / terminal.ANSWERS).unlink(missing_ok=True)  # they are about to be wrong
    if workflow.local_exec:
        for modules in schedule.imports({job.name for job in workflow.dag.needrun_jobs()}):
            workers.warm_up(*modules)


def reporting():
    return any(job.name == "write_report" for job in workflow.dag.jobs)


def report_the_rest():
    """A failed job keeps Snakemake from the report, which the runs that went well still deserve."""
    if reporting() and (failed := schedule.failures()):
        for name in failed:
            folder.set_apart(schedule.results / name)
        with suppress(JobFailed):
            workers.run(schedule.report_job(failed), schedule.path("logs", "report.log"))
    show_outcome()


def close_run():
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()  # the scheduler's, which would hold up the end for a second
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
