"""The jobs of a config, in the terms that the workflow's rules ask for."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from chargeplan.config import Config
from chargeplan.io.registry import registry
from chargeplan.network.settings import BUILTINS, DATASETS, NetworkSettings
from chargeplan.network.stages import network_stage
from chargeplan.paths import RESOURCES
from chargeplan.pipeline.batches import plan_batches
from chargeplan.pipeline.published import paper_file
from chargeplan.stage import Stage, checksum, source_hash
from chargeplan.studies import study

BUILTIN_CREDITS = {
    "n25": "The 25-node network of Simchi-Levi and Berman (1988)",
    "sioux_falls": "The Sioux Falls network of LeBlanc (1975)",
}


def _public_name(network: Stage | None) -> str | None:
    """The built-in or public network that this is, unchanged, whatever the config calls it."""
    return _public_networks().get(network.key) if network else None


@cache
def _public_networks() -> dict[str, str]:
    settings = {name: NetworkSettings(dataset=name) for name in DATASETS}
    settings |= {name: NetworkSettings(builtin=name) for name in BUILTINS}
    return {network_stage(network).key: name for name, network in settings.items()}


class Schedule:
    """Methods that take `wildcards` are a rule's input or params functions."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.results = config.results.as_posix()
        self.cache = f"{self.results}/cache"
        self._solves = plan_batches(config)
        batches = {id(stage): stage for stage, _ in self._solves.values()}.values()
        self.stages = {stage.key: stage for batch in batches for stage in batch.lineage()}
        self._tables: dict[str, tuple[str, ...]] = {}

    def outputs(self, name: str, *tables: str) -> list[str]:
        """Declares the tables that a stage writes."""
        self._tables[name] = tables
        return [f"{self.cache}/{name}/{{key}}/{table}.parquet" for table in tables]

    def solve_outputs(self, name: str) -> list[str]:
        return self.outputs(f"solve_{name}", "summary", *study(name).tables)

    def log(self, name: str) -> str:
        return f"{self.results}/logs/{name}/{{key}}.log"

    def folder(self, stage: Stage) -> str:
        return f"{self.cache}/{stage.name}/{stage.key}"

    def files(self, stage: Stage) -> list[str]:
        return [f"{self.folder(stage)}/{table}.parquet" for table in self._tables[stage.name]]

    def stage_inputs(self, wildcards: Any) -> list[str]:
        """Users' own files are not listed: their checksums are in the key, so that a file which is
        only touched reruns nothing, and one replaced by an older file is noticed."""
        stage = self.stages[wildcards.key]
        earlier = [file for before in stage.inputs.values() for file in self.files(before)]
        return earlier + [f"{self.cache}/fetch/{file}" for file in stage.datasets]

    def stage_task(self, wildcards: Any) -> dict[str, Any]:
        stage = self.stages[wildcards.key]
        return {
            "stage": stage.name,
            "key": stage.key,
            **stage.recipe,
            "folders": self._folders(stage),
        }

    def solve_minutes(self, wildcards: Any) -> int:
        """The batch's time limits, and an allowance for compiling and checking."""
        scenarios = self.stages[wildcards.key].settings["scenarios"].values()
        limits = sorted(scenario["solver"]["max_seconds"] for scenario in scenarios)
        return 15 + int(2 * sum(limits[-10:]) / 60)  # a larger batch is one of quick scenarios

    def _folders(self, stage: Stage) -> dict[str, str]:
        return {name: f"{before.name}/{before.key}" for name, before in stage.inputs.items()}

    def targets(self) -> list[str]:
        tables = [
            file.replace("{run}", run.name)
            for run in self.config.runs.values()
            for file in self.run_outputs(run.study.name)
        ]
        return tables + [f"{self.results}/{run}/figures" for run in self.config.runs]

    def runs_of(self, name: str) -> str:
        """A pattern for the names of one study's runs."""
        names = [run.name for run in self.config.runs.values() if run.study.name == name]
        return "|".join(map(re.escape, names)) or "(?!)"

    def run_outputs(self, name: str) -> list[str]:
        tables = ("summary", "set_aside", *study(name).tables)
        return [f"{self.results}/{{run}}/{t}.{kind}" for t in tables for kind in ("parquet", "csv")]

    def _run_stages(self, run: str) -> list[Stage]:
        solves = [self._solves[run, s.name][0] for s in self.config.runs[run].scenarios]
        unique = {stage.key: stage for stage in solves}.values()
        return list({stage.key: stage for solve in unique for stage in solve.lineage()}.values())

    def run_inputs(self, wildcards: Any) -> list[str]:
        return [file for stage in self._run_stages(wildcards.run) for file in self.files(stage)]

    def run_task(self, name: str, *modules: str) -> dict[str, Any]:
        """All that the tables, figures and report need to know of a run."""
        run, stages = self.config.runs[name], self._run_stages(name)
        data = [registry()[file] for stage in stages for file in stage.datasets]
        scenarios = []
        for scenario in run.scenarios:
            solve, key = self._solves[name, scenario.name]
            scenarios.append(
                {
                    "name": scenario.name,
                    "swept": scenario.swept,
                    "settings": solve.settings["scenarios"][key],
                    "key": key,
                    "solve": f"{solve.name}/{solve.key}",
                    "folders": self._folders(solve),
                    "network": _public_name(solve.inputs.get("network")),
                }
            )
        credits = {f"{file.credit} (licence: {file.licence})" for file in data}
        credits |= {BUILTIN_CREDITS[s["network"]] for s in scenarios if s["network"] in BUILTINS}
        if any(stage.download or "osm" in stage.settings for stage in stages):
            credits.add("OpenStreetMap contributors (licence: ODbL)")
        return {
            "run": name,
            "study": run.study.name,
            "scenarios": scenarios,
            "stages": [f"{stage.name}/{stage.key}" for stage in stages],
            "checksums": {k: v for stage in stages for k, v in stage.recipe["checksums"].items()}
            | {file.file: file.sha256 for file in data},
            "credits": sorted(credits),
            "files": sorted(
                {f for stage in stages for f in stage.files if not f.startswith(str(RESOURCES))}
            ),
            "source": source_hash(*modules),
        }

    def tables_task(self, wildcards: Any) -> dict[str, Any]:
        return self.run_task(wildcards.run, "chargeplan.pipeline.tabulate")

    def figures_task(self, wildcards: Any) -> dict[str, Any]:
        figures = f"chargeplan.studies.{self.config.runs[wildcards.run].study.name}.figures"
        return self.run_task(wildcards.run, "chargeplan.pipeline.illustrate", figures)

    def report_task(self, wildcards: Any) -> dict[str, Any]:
        used = {run.study.name for run in self.config.runs.values()}
        answers = {f"chargeplan.studies.{name}.answer" for name in used}
        templates = sorted(Path(__file__).parents[1].glob("report/templates/*"))
        return {
            "runs": [self.run_task(name) for name in self.config.runs],
            "source": source_hash("chargeplan.pipeline.publish", *sorted(answers)),
            "published": {name: checksum(paper_file(name)) for name in sorted(used)},
            "templates": [checksum(file) for file in templates],
        }
