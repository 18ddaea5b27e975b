# All that rests on parts of Snakemake that are not public.
import threading
from pathlib import Path

from snakemake.io import _IOFile, flag, is_flagged


def force(output):
    workflow.dag.forcefiles.add(output)


def planned_jobs():
    return list(workflow.dag.needrun_jobs())


def all_jobs():
    return list(workflow.dag.jobs)


def cancel_timers():
    """The scheduler's would hold up the end for a second."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def removed_by(function, outputs):
    """Snakemake deletes a job's outputs before it starts and after it fails, and a folder with all
    that a user has put in it. For these outputs it calls `function` instead."""
    return flag(outputs, "removed_by", function)


async def remove_output(file, *arguments, usual=_IOFile.remove, **options):
    if is_flagged(file._file, "removed_by"):
        file.flags["removed_by"](Path(str(file)))
    else:
        await usual(file, *arguments, **options)


_IOFile.remove = remove_output
