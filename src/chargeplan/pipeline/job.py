"""Running one job: its log, its errors, and a stage's reading and writing."""

import gc
import logging
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from chargeplan.errors import ChargeplanError, InputError
from chargeplan.lazy import load
from chargeplan.stage import checksum

MARK = "chargeplan: "  # tells our lines from Snakemake's


@contextmanager
def job(log_file: str) -> Iterator[None]:
    """Logs to the terminal and the file. A message for the user is left beside the log, to be
    shown once and last, below all that Snakemake prints."""
    gc.set_threshold(20_000)  # collecting during the imports would slow each start by a fifth
    log = Path(log_file)
    log.write_text("")
    os.environ["CHARGEPLAN_SOLVER_LOG"] = str(log)
    logger = logging.getLogger("chargeplan")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter(f"{MARK}%(message)s"))
    logger.addHandler(terminal)
    logger.addHandler(logging.FileHandler(log, encoding="utf-8"))
    try:
        yield
    except (ChargeplanError, OSError) as error:
        message = _explain(error)
        log.with_suffix(".error").write_text(message, encoding="utf-8")
        with log.open("a", encoding="utf-8") as file:
            print(message, file=file)
        sys.exit(1)
    gc.freeze()  # the process ends, and need not search its libraries for garbage first


def _explain(error: Exception) -> str:
    if isinstance(error, OSError):
        return (
            f"{error.filename2 or error.filename or 'A file'}: {error.strerror or error}."
            " Close any program that holds it, and check the permissions and the free space."
        )
    return str(error)


def take_errors(results: Path) -> list[str]:
    """The distinct messages that failed jobs have left, which are then cleared."""
    files = sorted(results.glob("logs/**/*.error"))
    messages = [file.read_text(encoding="utf-8") for file in files]
    for file in files:
        file.unlink()
    return list(dict.fromkeys(messages))


def run_stage(task: Mapping[str, Any], outputs: list[str], **unkeyed: Any) -> None:
    from chargeplan.io.store import Folder, Inputs, write_parquet

    folder = Path(outputs[0]).parent
    cache = folder.parents[1]
    earlier = {name: Folder(cache / place) for name, place in task["folders"].items()}
    tables = load(task["function"])(task["settings"] | unkeyed, Inputs(earlier, cache / "fetch"))
    for file, expected in task["checksums"].items():
        if checksum(Path(file)) != expected:
            raise InputError(f"{file} changed during the run. Run it again.")
    for output in map(Path, outputs):
        write_parquet(tables[output.stem], output, task)
