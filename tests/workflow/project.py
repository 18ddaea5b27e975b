"""A user's folder, in which the real workflow runs."""

import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import yaml

from chargeplan.cli import main
from chargeplan.core.paths import PACKAGE, ROOT


class Project:
    def __init__(self, folder, study="corridor"):
        self.folder = folder
        self.environment = dict(os.environ)
        assert main(["init", study, str(folder)]) == 0
        self.config = yaml.safe_load((folder / "config.yaml").read_text())

    def editable_source(self):
        """Runs from a copy of the package that a test may edit. Its compiled code comes along."""
        copy = self.folder / "checkout"
        shutil.copytree(PACKAGE, copy / "src" / "chargeplan")
        for name in ("Snakefile", "workflow", "config", "resources"):
            (copy / name).symlink_to(ROOT / name)
        self.environment["PYTHONPATH"] = str(copy / "src")
        return copy / "src" / "chargeplan"

    def start(self, *extra, **options):
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config, sort_keys=False))
        command = [sys.executable, "-m", "chargeplan", "run", "config.yaml", "--cores", "2"]
        return subprocess.Popen(
            command + (["--", *extra] if extra else []),
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **options,
        )

    def run(self, *extra, code=0):
        process = self.start(*extra)
        output = process.communicate()[0]
        assert process.returncode == code, output
        assert "Traceback" not in output
        return output

    def command(self, name, *words):
        """An installed command, as a user types it."""
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config, sort_keys=False))
        command = [Path(sys.executable).with_name(name), *words]
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert "Traceback" not in done.stderr
        return done

    def snakemake(self, *words):
        options = "--configfile", "config.yaml", "-s", ROOT / "Snakefile", "-c2"
        return self.command("snakemake", *options, *words)

    def pending(self, *extra):
        """How many jobs of each rule a run would start."""
        lines = self.run("--dry-run", *extra).splitlines()
        rules = [line.split()[1][:-1] for line in lines if line.startswith(("rule ", "localrule "))]
        return Counter(rule for rule in rules if rule != "all")

    def table(self, name, run=None):
        run = run or next(iter(self.config["runs"]))
        return pd.read_parquet(self.folder / "results" / run / f"{name}.parquet")

    def tables(self):
        files = sorted((self.folder / "results").glob("*/*.parquet"))
        frames = {file.name: pd.read_parquet(file) for file in files}
        return {
            name: f.drop(columns="seconds", errors="ignore").to_json() for name, f in frames.items()
        }
