# All that rests on parts of Snakemake that are not public. pyproject.toml caps its version, and
# tests/workflow/test_internals.py names any of these parts that a new version lacks.
import threading
import time
from pathlib import Path
from urllib.parse import quote, unquote

from snakemake.benchmark import BenchmarkTimer
from snakemake.dag import DAG
from snakemake.io import IOFile, _IOFile, flag, get_flag_value, is_flagged
from snakemake.jobs import Job as SnakemakeJob
from snakemake.scheduling.job_scheduler import JobScheduler

IS_MODULE = not workflow.modifier.is_main_snakefile()


def given_config_files():
    return list(workflow.overwrite_configfiles or ())


def moves_paths(path):
    """Whether this is a module with a `prefix` or a `replace_prefix` that applies to the path."""
    return workflow.modifier.path_modifier.replace_prefix(path) != path


def is_main_process():
    return workflow.is_main_process


def runs_locally():
    return workflow.local_exec


def given_cores():
    return workflow.cores


def limit_resource(name, amount):
    """A profile could say this, but a module has none."""
    workflow.register_resource(name, amount)


def describe(name, text):
    """A docstring cannot be computed."""
    getattr(rules, name).rule.docstring = text


def default_to(name):
    """An included file's first rule does not count as the first."""
    if not IS_MODULE:
        workflow.default_target = name


def outputs_to_make():
    return {str(file) for job in workflow.dag.needrun_jobs() for file in job.output}


def outputs_wanted():
    return {str(file) for job in workflow.dag.jobs for file in job.output}


def cancel_timers():
    """The scheduler's would hold up the end for a second."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def before_planning(function):
    """Calls it before the jobs are planned, if they are to be run. While a Snakefile is read,
    a run looks like `--dag`, and `onstart` comes after the planning."""

    async def init(dag, *arguments, usual=DAG.init, **options):
        if dag.workflow is workflow and workflow.is_main_process:
            if workflow.executor_plugin is not None and not workflow.dryrun:
                function()
        await usual(dag, *arguments, **options)

    DAG.init = init


def join_handlers(**handlers):
    """Snakemake ignores a module's `onstart` and the like. These come after the host's own."""
    for name, ours in handlers.items():

        def both(log, theirs=getattr(workflow, f"_{name}"), ours=ours):
            theirs(log)
            ours()

        setattr(workflow, f"_{name}", both)


def renewed_if(function, outputs):
    """The job runs if `function` of its wildcards gives `Reasons`. Its `params` would not do, since
    Snakemake forgets them when a folder is copied without `.snakemake`."""
    return flag(outputs, "renewed_if", function)


def explained_by(function, outputs):
    """If the job runs, `function` of its wildcards may give more `Reasons` than a missing output."""
    return flag(outputs, "explained_by", function)


def forced_with_target(inputs):
    """To force a rule that only collects these files is to force the jobs that make them."""
    return flag(inputs, "forced_with_target")


def give_reasons(dag, job, name):
    functions = (get_flag_value(file, name) for file in job.output)
    if (function := next(filter(None, functions), None)) and (found := function(job.wildcards)):
        reason = dag.reason(job)
        reason.params_changed = found.settings or reason.params_changed
        reason.code_changed |= found.code
        reason.software_stack_changed |= found.libraries
        reason.updated_input.update(IOFile(file, job.rule) for file in found.files)
        for file in found.faulty:
            files = reason.incomplete_output if file.exists() else reason.missing_output
            files.add(IOFile(file.as_posix(), job.rule))


async def update_needrun(dag, *arguments, usual=DAG.update_needrun, **options):
    ours = dag.workflow is workflow and workflow.is_main_process
    for job in dag.jobs if ours else ():
        forced = job.rule in dag.forcerules
        if forced:
            dag.forcefiles.update(f for f in job.input if is_flagged(f, "forced_with_target"))
        if not dag.finished(job) and not dag.reason(job):
            give_reasons(dag, job, "renewed_if")
    await usual(dag, *arguments, **options)
    for job in dag.needrun_jobs() if ours else ():
        give_reasons(dag, job, "explained_by")


def removed_by(function, outputs):
    """Snakemake deletes a job's outputs before it starts and after it fails, and a folder with all
    that a user has put in it. For these outputs it calls `function` instead."""
    return flag(outputs, "removed_by", function)


async def remove_output(file, *arguments, usual=_IOFile.remove, **options):
    if is_flagged(file._file, "removed_by"):
        file.flags["removed_by"](Path(str(file)))
    else:
        await usual(file, *arguments, **options)


def benchmarked_elsewhere(record, work):
    """Snakemake would measure its own process, with every worker. `work` returns the job's `Usage`."""
    record.measured_elsewhere = True
    usage = work()
    for kind, peak in usage.peak_mb.items():
        setattr(record, f"max_{kind}", peak)
    record.io_in, record.io_out = usage.read_mb, usage.written_mb
    record.cpu_time, record.cpu_usage = usage.cpu_seconds, 100 * usage.cpu_seconds
    record.data_collected = True


def sample(timer, usual=BenchmarkTimer.work):
    if not hasattr(timer.bench_record, "measured_elsewhere"):
        usual(timer)


def escaped_target(job, usual=SnakemakeJob.get_target_spec):
    """A job in a process of its own, as on a cluster, gets its wildcards on a command line. That
    cuts them at commas and drops their quotes."""
    return [
        spec._replace(wildcards_dict={k: quote(v) for k, v in spec.wildcards_dict.items()})
        for spec in usual(job)
    ]


async def unescape_targets(dag, *arguments, usual=DAG.init, **options):
    for spec in workflow.dag_settings.target_jobs if dag.workflow is workflow else ():
        spec.wildcards_dict.update({k: unquote(v) for k, v in spec.wildcards_dict.items()})
    await usual(dag, *arguments, **options)


def look_again(scheduler, delay, usual=JobScheduler._schedule_reevalutation):
    """Each finished job would start a chain of timers that never ends. After a few hundred jobs
    the scheduler would then take a core from the solves."""
    if time.monotonic() >= getattr(scheduler, "looks_again", 0):
        scheduler.looks_again = time.monotonic() + delay
        usual(scheduler, delay)


DAG.init = unescape_targets
JobScheduler._schedule_reevalutation = look_again
SnakemakeJob.get_target_spec = escaped_target
DAG.update_needrun = update_needrun
_IOFile.remove = remove_output
BenchmarkTimer.work = sample
