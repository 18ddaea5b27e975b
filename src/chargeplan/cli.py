"""The `chargeplan` command."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from chargeplan import __version__
from chargeplan.config import load_config
from chargeplan.errors import ChargeplanError, InputError
from chargeplan.io.atomic import replacing
from chargeplan.io.yaml_file import read_yaml
from chargeplan.paths import DEFAULT_CONFIG, RESOURCES, ROOT
from chargeplan.stage import digest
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
    config = load_config(given, str(file))
    # Snakemake gets the config as JSON, which it cannot read differently than we did.
    checked = Path(".snakemake", "chargeplan", f"{digest(given)}.json")
    with replacing(checked) as draft:
        draft.write_text(json.dumps(given))
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command += ["--configfile", str(checked), "--cores", cores]
    command += ["--workflow-profile", str(ROOT / "workflow" / "profiles" / profile)]
    if extra:
        return subprocess.call([*command, *extra])
    code = _run_quietly(command, config.results)
    if code == 0:
        from chargeplan.pipeline.closing import show_answers
        from chargeplan.pipeline.schedule import Schedule

        show_answers(Schedule(config))
    return code


def _run_quietly(command: list[str], results: Path) -> int:
    """Shows the jobs' own messages and the progress. Snakemake's text goes to a log."""
    from chargeplan.pipeline.job import MARK, take_errors

    log = results / "logs" / "snakemake.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    environment = os.environ | {"CHARGEPLAN_QUIET": "1", "PYTHONIOENCODING": "utf-8"}
    with (
        log.open("w", encoding="utf-8") as file,
        subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        for line in process.stdout or ():
            file.write(line)
            if (
                line.startswith((MARK, "Nothing to be done"))
                or " steps (" in line
                or "B/s]" in line
            ):
                print(line.removeprefix(MARK), end="", file=sys.stderr)
    if process.returncode and (messages := take_errors(results)):
        raise ChargeplanError("\nError: ".join(messages))
    if process.returncode:
        tail = log.read_text(encoding="utf-8").splitlines()[-40:]
        print(*tail, f"Error: the workflow failed. Its log is {log}.", sep="\n", file=sys.stderr)
    return process.returncode
