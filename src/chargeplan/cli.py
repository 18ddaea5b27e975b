"""The `chargeplan` command."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chargeplan import __version__
from chargeplan.core.errors import ChargeplanError, DiskFull, InputError
from chargeplan.core.fingerprint import digest
from chargeplan.core.paths import DEFAULT_CONFIG, RESOURCES, ROOT
from chargeplan.io.atomic import NO_ROOM, explained, replacing
from chargeplan.io.yaml_file import read_yaml
from chargeplan.pipeline import terminal
from chargeplan.studies import NAMES

if TYPE_CHECKING:
    from chargeplan.pipeline.config import Config

# A user's csv.py in the working folder must not hide the standard one, here or on a cluster.
SAFE_PATH = {"PYTHONSAFEPATH": "1"}


def main(arguments: list[str] | None = None) -> int:
    words = sys.argv[1:] if arguments is None else arguments
    split = words.index("--") if "--" in words else len(words)
    options = _parser().parse_args(words[:split])
    try:
        if options.command == "init":
            return _init(options.study, options.folder or Path())
        if options.command == "inspect":
            return _inspect(options.file, options.all, options.timezone)
        if options.command == "clean":
            return _clean(options.config or _default("clean"), options.dry_run)
        profile = "slurm" if options.slurm else "default"
        return _run(options.config or _default("run"), options.cores, profile, words[split + 1 :])
    except (ChargeplanError, OSError) as error:
        print(f"Error: {explained(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="chargeplan", description="Checked and bounded plans for charging infrastructure."
    )
    parser.add_argument("--version", action="version", version=f"chargeplan {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run", help="run a config", epilog="Arguments after -- go to Snakemake, as in: -- --dry-run"
    )
    run.add_argument("config", nargs="?", type=Path, help="default: every study on built-in data")
    run.add_argument("-c", "--cores", type=_cores, default="all", help="a number (default: all)")
    run.add_argument("--slurm", action="store_true", help="send the jobs to a Slurm cluster")
    init = commands.add_parser("init", help="write a commented config and sample inputs")
    init.add_argument("study", choices=NAMES)
    init.add_argument("folder", nargs="?", type=Path, help="default: the current folder")
    clean = commands.add_parser("clean", help="remove the results that a config no longer needs")
    clean.add_argument("config", nargs="?", type=Path, help="default: that of `chargeplan run`")
    clean.add_argument("-n", "--dry-run", action="store_true", help="only list them")
    look = commands.add_parser(
        "inspect", help="show how a file is read, and its lines for a config"
    )
    look.add_argument("file", help="charging records, trips, a tariff, links, flows or stations")
    look.add_argument("--all", action="store_true", help="read all the rows of a large file")
    look.add_argument("--timezone", help="the site's, such as Europe/Oslo")
    return parser


def _default(command: str) -> Path:
    from chargeplan.pipeline.folder import refuse_another_configs

    refuse_another_configs(Path(read_yaml(DEFAULT_CONFIG).get("results", "results")), command)
    return DEFAULT_CONFIG


def _cores(text: str) -> str:
    if text != "all" and not (text.isdigit() and int(text)):
        raise argparse.ArgumentTypeError("give a number from 1 up, or all")
    return text


def _init(study: str, folder: Path) -> int:
    if not (RESOURCES / "samples" / study).is_dir():
        raise InputError(f"The study {study} has no sample. Write a config by hand.")
    samples = sorted((RESOURCES / "samples" / study).iterdir())
    if taken := [file.name for file in samples if (folder / file.name).exists()]:
        raise InputError(
            f"{folder / taken[0]} exists, and nothing was written. Name another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for file in samples:
        for each in sorted(file.iterdir()) if file.is_dir() else [file]:
            copy = folder / each.relative_to(file.parent)
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(each, copy)
    where = "Run" if folder == Path() else f"In {folder}, run"
    print(f"Wrote {', '.join(file.name for file in samples)}. {where}: chargeplan run config.yaml")
    return 0


def _inspect(file: str, whole: bool, timezone: str | None) -> int:
    from chargeplan.pipeline.inspection import inspect

    for line in inspect(file, whole, timezone):
        print(
            re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", line)
        )  # a cell must not steer the terminal
    return 0


def _run(file: Path, cores: str, profile: str, extra: list[str]) -> int:
    if profile == "slurm" and not (
        find_spec("snakemake_executor_plugin_slurm") and shutil.which("sbatch")
    ):
        raise InputError('--slurm needs `sbatch`, and the `slurm` extra: pip install ".[slurm]".')
    given = read_yaml(file)
    # Snakemake gets the config as JSON, which it cannot read differently than we did.
    checked = Path(".snakemake", "chargeplan", f"{digest(given)}.json")
    with replacing(checked) as draft:
        draft.write_text(json.dumps(given))
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command += ["--configfile", str(checked), "--cores", cores]
    command += ["--workflow-profile", str(ROOT / "workflow" / "profiles" / profile)]
    environment = os.environ | SAFE_PATH | {terminal.CONFIG: str(file)}
    if profile != "slurm":  # it is meant for other workflows, and may name a cluster
        environment.pop("SNAKEMAKE_PROFILE", None)
    if not extra:
        return _run_quietly(command, environment, given, str(file))
    _checked(given, str(file))
    return subprocess.call([*command, *extra], env=environment)


def _checked(given: dict[str, Any], source: str) -> "Config":
    """Checks the config, so that a mistake is told by the file's own name."""
    from chargeplan.pipeline.config import load_config

    return load_config(given, source)


def _run_quietly(
    command: list[str], environment: dict[str, str], given: dict[str, Any], source: str
) -> int:
    """Shows the progress and the answers. Snakemake's text goes to a log."""
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment | {terminal.QUIET: "1", "PYTHONIOENCODING": "utf-8"},
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            config = _checked(given, source)  # while Snakemake starts
            results, said = config.results, list[str]()
            log = results / "logs" / "snakemake.log"
            terminal.follow(_logged(process.stdout or (), log, said))
        except (ChargeplanError, OSError):
            process.kill()
            raise
    messages = [*config.broken.values(), *terminal.take_errors(results)]
    if messages or process.returncode == 0:
        terminal.show_answers(results)
    if process.returncode:  # what stopped the start, or could not be left on a full disk
        messages += [line[7:].strip() for line in said if line.startswith("Error: ")]
        if not messages and any(os.strerror(code) in line for code in NO_ROOM for line in said):
            raise DiskFull(results)
    if messages:
        raise ChargeplanError("\nError: ".join(dict.fromkeys(messages)))
    if process.returncode:
        print(
            "".join(said[-40:]),
            "Error: the workflow failed." + f" Its log is {log}." * log.exists(),
            sep="",
            file=sys.stderr,
        )
    return process.returncode


def _logged(lines: Iterable[str], log: Path, said: list[str]) -> Iterator[str]:
    """The log is written from the moment that this run has claimed the folder."""
    stream = iter(lines)
    for line in stream:
        said.append(line)
        yield line
        if line.startswith(("Select jobs", "Nothing to be done")):
            break
    else:
        return
    with suppress(OSError):  # on a full disk the run must still set its folders right
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("w", encoding="utf-8", buffering=1) as file:
            file.writelines(said)
            for line in stream:
                said.append(line)
                yield line
                file.write(line)
    for line in stream:
        said.append(line)
        yield line


def _clean(file: Path, dry_run: bool) -> int:
    from chargeplan.pipeline import folder
    from chargeplan.pipeline.cleaning import clean
    from chargeplan.pipeline.schedule import Schedule

    config = _checked(read_yaml(file), str(file))
    for message in config.broken.values():  # without its files, what a run needs is not known
        raise InputError(f"{message} Nothing was removed.")
    held = folder.lock(config.results) if config.results.is_dir() else None
    print(*clean(Schedule(config), dry_run), sep="\n")
    if held:
        if not dry_run:
            folder.claim(config, file)
        held.close()
    return 0
