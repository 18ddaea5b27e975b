"""The `chargeplan` command."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from chargeplan import __version__
from chargeplan.core.errors import ChargeplanError, InputError
from chargeplan.core.fingerprint import digest
from chargeplan.core.paths import DEFAULT_CONFIG, RESOURCES, ROOT
from chargeplan.io.atomic import replacing
from chargeplan.io.yaml_file import read_yaml
from chargeplan.pipeline import terminal
from chargeplan.studies import NAMES


def main(arguments: list[str] | None = None) -> int:
    words = sys.argv[1:] if arguments is None else arguments
    split = words.index("--") if "--" in words else len(words)
    options = _parser().parse_args(words[:split])
    try:
        if options.command == "init":
            return _init(options.study, options.folder or Path())
        profile = "slurm" if options.slurm else "default"
        return _run(options.config or DEFAULT_CONFIG, options.cores, profile, words[split + 1 :])
    except (ChargeplanError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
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
    return parser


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
        shutil.copyfile(file, folder / file.name)
    where = "Run" if folder == Path() else f"In {folder}, run"
    print(f"Wrote {', '.join(file.name for file in samples)}. {where}: chargeplan run config.yaml")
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
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command += ["--configfile", str(checked), "--cores", cores]
    command += ["--workflow-profile", str(ROOT / "workflow" / "profiles" / profile)]
    if not extra:
        return _run_quietly(command, given, str(file))
    _results_of(given, str(file))
    return subprocess.call([*command, *extra])


def _results_of(given: dict[str, Any], source: str) -> Path:
    """Checks the config, so that a mistake is told by the file's own name."""
    from chargeplan.pipeline.config import load_config

    return load_config(given, source).results


def _run_quietly(command: list[str], given: dict[str, Any], source: str) -> int:
    """Shows the progress and the answers. Snakemake's text goes to a log."""
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {terminal.QUIET: "1", "PYTHONIOENCODING": "utf-8"},
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            results = _results_of(given, source)  # while Snakemake starts
            log = results / "logs" / "snakemake.log"
            log.parent.mkdir(parents=True, exist_ok=True)
            with log.open("w", encoding="utf-8", buffering=1) as file:
                terminal.follow(line for line in process.stdout or () if file.write(line))
        except (ChargeplanError, OSError):
            process.kill()
            raise
    if process.returncode == 0:
        terminal.show_answers(results)
    elif messages := terminal.take_errors(results):
        raise ChargeplanError("\nError: ".join(messages))
    else:
        tail = log.read_text(encoding="utf-8").splitlines()[-40:]
        print(*tail, f"Error: the workflow failed. Its log is {log}.", sep="\n", file=sys.stderr)
    return process.returncode
