import os
import sys
from pathlib import Path

from chargeplan.config import load_config
from chargeplan.errors import ChargeplanError
from chargeplan.io.registry import registry
from chargeplan.pipeline.job import take_errors
from chargeplan.pipeline.schedule import Schedule
from chargeplan.studies import NAMES

# There is no `configfile:` line, because Snakemake would merge its runs into the user's.
try:
    source = ", ".join(map(str, workflow.overwrite_configfiles or ())) or "the config"
    schedule = Schedule(load_config(config, source))
except ChargeplanError as error:
    sys.exit(f"Error: {error}")

# `chargeplan run` shows the errors and the answers itself.
QUIET = "CHARGEPLAN_QUIET" in os.environ

# Public map servers ask for one request at a time.
workflow.register_resource("downloads", 1)


wildcard_constraints:
    key="[0-9a-f]{16}",


def show_errors():
    for message in [] if QUIET else take_errors(schedule.config.results):
        print(f"Error: {message}", file=sys.stderr)


def close_run():
    if not QUIET and "all" in [job.name for job in workflow.dag.jobs]:
        from chargeplan.pipeline.closing import show_answers

        if all(Path(file).exists() for file in schedule.targets()):
            show_answers(schedule)
