import gc
import os
import sys
import threading

from chargeplan.core.errors import ChargeplanError
from chargeplan.pipeline import terminal
from chargeplan.pipeline.config import load_config
from chargeplan.pipeline.schedule import Schedule, declared_stages, outdated
from chargeplan.pipeline.workers import Workers
from chargeplan.studies import NAMES

# There is no `configfile:` line, because Snakemake would merge its runs into the user's.
try:
    source = ", ".join(map(str, workflow.overwrite_configfiles or ())) or "the config"
    schedule = Schedule(load_config(config, source))
except ChargeplanError as error:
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
    if workflow.local_exec:
        for modules in schedule.imports({job.name for job in workflow.dag.needrun_jobs()}):
            workers.warm_up(*modules)


def show_errors():
    for message in [] if terminal.QUIET in os.environ else terminal.take_errors(schedule.results):
        print(f"Error: {message}", file=sys.stderr)


def close_run():
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()  # the scheduler's, which would hold up the end for a second
    gc.freeze()  # the process ends, and need not search its libraries for garbage first
    if terminal.QUIET not in os.environ and "all" in [job.name for job in workflow.dag.jobs]:
        if all(map(os.path.exists, schedule.report_outputs())):
            terminal.show_answers(schedule.results)
