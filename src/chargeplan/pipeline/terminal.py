"""What a run says while it works and when it ends.

A job writes marked lines among Snakemake's. `chargeplan run` shows those, and logs the rest.
"""

import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

QUIET = "CHARGEPLAN_QUIET"  # set where `chargeplan run` shows the errors and the answers itself
CONFIG = "CHARGEPLAN_CONFIG"  # the file that it was given, since Snakemake gets a checked copy
ANSWERS = "logs/answers.txt"
ERROR = ".chargeplan-error"
FINISHED = logging.INFO + 5
_MARKS = {
    logging.INFO: "chargeplan is at: ",
    FINISHED: "chargeplan has: ",
    logging.WARNING: "chargeplan: ",
}
_STEPS = re.compile(r"(\d+) of (\d+) steps \(")


class _Marked(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return _MARKS.get(record.levelno, _MARKS[logging.WARNING]) + record.getMessage()


@contextmanager
def job_log(file: Path) -> Iterator[None]:
    """Sends our messages to the terminal and the job's log, and the solver's to the log alone."""
    file.write_text("")
    os.environ["CHARGEPLAN_SOLVER_LOG"] = str(file)
    logger = logging.getLogger("chargeplan")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.handlers = [logging.StreamHandler(), logging.FileHandler(file, encoding="utf-8")]
    logger.handlers[0].setFormatter(_Marked())
    # What the account of the input holds is shown with the answers, on every run.
    logger.handlers[0].addFilter(lambda record: not hasattr(record, "accounted"))
    try:
        yield
    finally:
        logger.handlers.pop().close()


def mark_warnings() -> None:
    """For the workflow's own process."""
    logger = logging.getLogger("chargeplan")
    logger.propagate, logger.handlers = False, [logging.StreamHandler()]
    logger.handlers[0].setFormatter(_Marked())


def say(message: str) -> None:
    """For the workflow itself, which has no job's log."""
    print(_MARKS[logging.WARNING] + message, file=sys.stderr, flush=True)


def leave_error(log: Path, message: str) -> None:
    """Leaves a message beside the log, to be shown once and last, below all that Snakemake prints."""
    try:
        log.with_suffix(ERROR).write_text(message, encoding="utf-8")
        with log.open("a", encoding="utf-8") as file:
            print(message, file=file)
    except OSError:  # the disk is full
        print(f"Error: {message}", file=sys.stderr, flush=True)


def take_errors(results: Path) -> list[str]:
    """The distinct messages that failed jobs have left, which are then cleared."""
    files = sorted(results.glob(f"logs/**/*{ERROR}"))
    messages = [file.read_text(encoding="utf-8") for file in files]
    for file in files:
        file.unlink()
    return list(dict.fromkeys(filter(None, messages)))


def show_answers(results: Path) -> None:
    """Those of the last report, unless every run has failed."""
    file = results / ANSWERS
    if answers := file.read_text(encoding="utf-8") if file.exists() else "":
        print(f"{answers}Report: {results / 'report.html'}", file=sys.stderr)


def follow(lines: Iterable[str]) -> None:
    """Shows a progress bar on a terminal, and elsewhere a line for each finished run."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console, said = (
        Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False),
        set(),
    )
    columns = (
        BarColumn(20),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    live = sys.stderr.isatty() and console.is_interactive
    with Progress(*columns, console=console, transient=True, disable=not live) as bar:
        task = bar.add_task("Starting", total=None)
        for line in map(str.rstrip, lines):
            level, news = next(
                ((n, line.removeprefix(m)) for n, m in _MARKS.items() if line.startswith(m)),
                (0, ""),
            )
            if steps := _STEPS.match(line):
                bar.update(task, completed=int(steps[1]), total=int(steps[2]))
            elif rule := re.match(r"(?:local)?rule (\w+):", line):
                bar.update(task, description=rule[1])
            elif level == logging.INFO or "B/s]" in line:  # a solve's standing, or a download's
                bar.update(task, description=news or line)
            elif level == logging.WARNING or (level == FINISHED and not live):
                if news not in said:  # the scenarios of a sweep warn alike
                    console.print(news)
                said.add(news)
            elif line.startswith("Nothing to be done"):
                console.print("Nothing to be done: the results are up to date.")
