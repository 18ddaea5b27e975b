"""The rules and jobs of a config, in the terms that the workflow asks for."""

import os
import re
from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from chargeplan import studies
from chargeplan.core.errors import InputError
from chargeplan.core.fingerprint import checksum, digest, source_hash, versions
from chargeplan.core.paths import PACKAGE
from chargeplan.core.run import Run, Scenario
from chargeplan.core.stage import Stage, Step, lineage
from chargeplan.io.cache_index import FETCH_RULE, CacheIndex, key_of
from chargeplan.io.registry import MIRROR, registry
from chargeplan.network.stages import DOWNLOAD, NETWORK
from chargeplan.pipeline.batches import plan_batches, shared_settings, solve_stage, started_batches
from chargeplan.pipeline.config import Config
from chargeplan.pipeline.job_names import job_names, label_of
from chargeplan.pipeline.published import paper_file
from chargeplan.pipeline.reasons import outdated
from chargeplan.pipeline.terminal import ANSWERS, ERROR
from chargeplan.pipeline.workers import Job

BENCHMARK = ".benchmark.tsv"  # beside each job's log


def declared_stages() -> list[Stage]:
    """One for each rule. Studies that share a stage share its rule."""
    stages = [DOWNLOAD, NETWORK]
    for study in map(studies.find, studies.NAMES):
        stages += [*study.stages, solve_stage(study)]
    return list({stage.rule: stage for stage in stages}.values())


class Schedule:
    """A cached table has its key in its path. A run's own files do not, so they record it.

    It looks at the cache when it is first asked for a job, which a run does under its lock.
    """

    def __init__(self, config: Config) -> None:
        self.runs, self.results, self.broken = config.runs, config.results, config.broken
        self.files = config.files
        self.cache = CacheIndex(self.results)

    @cached_property
    def _batches(self) -> dict[Scenario, Step]:
        return plan_batches(self.runs.values(), started_batches(self.results))

    @cached_property
    def steps(self) -> dict[str, Step]:
        return {step.key: step for step in lineage(self._batches.values())}

    @cached_property
    def names(self) -> dict[str, str]:
        """The name that each step's job should have, by its key."""
        return job_names(self.runs.values(), self._batches)

    @cached_property
    def solves(self) -> int:
        return len(set(self._batches.values()))

    def path(self, *parts: str) -> str:
        return self.results.joinpath(*parts).as_posix()

    def step(self, job: str) -> Step:
        if key_of(job) not in self.steps:
            raise InputError(
                f"This config has no job {job}. `--list-target-rules` shows what you can ask for."
            )
        return self.steps[key_of(job)]

    def folder(self, step: Step) -> Path:
        """Where its tables are, or else where they will be."""
        return self.cache.found(step) or self.cache.root / step.rule / self.names[step.key]

    def stage_outputs(self, stage: Stage) -> list[str]:
        return [self.path("cache", stage.rule, "{job}", f"{t}.parquet") for t in stage.tables]

    def files_of(self, steps: Iterable[Step]) -> list[str]:
        folders = ((self.folder(step).as_posix(), step.tables) for step in steps)
        return [f"{folder}/{table}.parquet" for folder, tables in folders for table in tables]

    def step_inputs(self, job: str) -> list[str]:
        step = self.step(job)
        fetched = [self.cache.dataset(file).as_posix() for file in step.datasets]
        return self.files_of(step.inputs.values()) + fetched

    def users_files(self, job: str) -> list[str]:
        """Snakemake would take braces for a wildcard, so such a file counts through the key alone."""
        paths = (self.as_input(file) for file in dict.fromkeys(self.step(job).files))
        return [path for path in paths if not set("{}") & set(path)]

    def as_input(self, file: str) -> str:
        """A user's file in the results folder is spelt so that no rule takes it for its output."""
        path = Path(file)
        if path.is_relative_to(self.results) and path.parent.relative_to(self.results).parts:
            path = Path(os.path.relpath(path)) if path.is_absolute() else path.absolute()
        return path.as_posix()

    def settings(self, job: str) -> dict[str, Any]:
        """For a solve, those that its scenarios share."""
        return shared_settings(self.step(job).recipe["settings"])

    def swept(self, job: str) -> list[dict[str, Any]]:
        """The settings in which the scenarios of a solve differ."""
        shared, scenarios = self.settings(job), self.step(job).settings.get("scenarios", {})
        return [{k: v for k, v in each.items() if k not in shared} for each in scenarios.values()]

    def files_behind(self, name: str) -> list[str]:
        """The user's files that a run's results rest on."""
        files = (self.as_input(file) for step in self.steps_of(name) for file in step.files)
        return list(dict.fromkeys(files))

    def settings_behind(self, name: str) -> dict[str, Any]:
        """Those that all of a run's scenarios share."""
        batches = dict.fromkeys(self._batches[each] for each in self.runs[name].scenarios)
        first, *others = (shared_settings(batch.recipe["settings"]) for batch in batches)
        return {k: v for k, v in first.items() if all(each.get(k) == v for each in others)}

    def steps_of(self, name: str) -> list[Step]:
        """With those of the runs that it builds on."""
        return lineage(self._batches[scenario] for scenario in self.runs[name].scenarios)

    def rules_of(self, name: str) -> list[str]:
        """Those of a run's stages, in order."""
        run = self.runs[name]
        rules = dict.fromkeys(step.rule for step in run.steps if "scenarios" not in step.settings)
        return [*rules, f"solve_{run.study}", f"tabulate_{run.study}", "draw_figures"]

    def stage_files(self, name: str, rule: str) -> list[str]:
        """What one stage of a run writes. A run that it builds on has its own solves."""
        run = self.runs[name]
        if rule == "draw_figures":
            return [self.path(name, "figures")]
        if rule.startswith("tabulate_"):
            return self.run_outputs(run.study, name)
        if rule == f"solve_{run.study}":
            return self.files_of(dict.fromkeys(self._batches[each] for each in run.scenarios))
        return self.files_of(step for step in run.steps if step.rule == rule)

    def minutes(self, stage: Stage, job: str) -> int:
        """What a cluster should grant: the job's own time limits, and an allowance."""
        settings = self.step(job).settings
        if stage.download:
            return 5 + int(settings["download_seconds"] / 60)
        if "scenarios" not in settings:
            return stage.minutes
        limits = sorted(each["solver"]["max_seconds"] for each in settings["scenarios"].values())
        return 15 + int(2 * sum(limits[-10:]) / 60)  # a larger batch is one of quick scenarios

    def runs_of(self, study: str) -> str:
        """A pattern for the names of one study's runs."""
        names = [run.name for run in self.runs.values() if run.study == study]
        return "|".join(map(re.escape, names)) or "(?!)"

    def run_outputs(self, study: str, run: str = "{run}") -> list[str]:
        tables = ("summary", "set_aside", *studies.find(study).tables)
        return [
            self.path(run, f"{table}.{kind}") for table in tables for kind in ("parquet", "csv")
        ]

    def run_inputs(self, name: str) -> list[str]:
        return self.files_of(self.steps_of(name))

    def stages_of(self, *names: str) -> list[str]:
        """The figures and the report read these too."""
        return self.files_of(lineage(step for name in names for step in self.runs[name].steps))

    def targets(self) -> list[str]:
        tables = [f for run in self.runs.values() for f in self.run_outputs(run.study, run.name)]
        return tables + [self.path(name, "figures") for name in self.runs]

    def report_outputs(self) -> list[str]:
        return [self.path(name) for name in ("report.html", "comparison.parquet", ANSWERS)]

    def fetch_job(self, file: str) -> Job:
        target = self.cache.root / FETCH_RULE / file
        return Job("chargeplan.io.fetch:fetch", (registry()[file], target))

    def step_job(self, job: str, cores: int = 1) -> Job:
        step = self.step(job)
        folder = self.cache.root / step.rule / job
        return Job("chargeplan.pipeline.jobs:compute", (step, self.results, folder, cores))

    def tables_job(self, name: str) -> Job:
        run = self.runs[name]
        batches = {scenario.key: self._batches[scenario] for scenario in run.scenarios}
        arguments = run, batches, self.results, self.files, self._tables_key(run)
        return Job("chargeplan.pipeline.jobs:tabulate", arguments)

    def figures_job(self, name: str) -> Job:
        run, function = self.runs[name], "chargeplan.pipeline.publish:draw"
        study = studies.find(run.study)
        code = source_hash("chargeplan.pipeline.publish", *study.modules(study.figures))
        return Job(
            function,
            (
                run,
                self.results,
                digest([self._tables_key(run), code, versions("matplotlib"), run.for_researchers]),
            ),
        )

    def report_job(self, failed: Mapping[str, str] | None = None) -> Job:
        """The runs that have `failed` or are broken are reported by their messages."""
        failures = self.broken | dict(failed or {})
        runs = [run for name, run in self.runs.items() if name not in failures]
        used = [studies.find(name) for name in sorted({run.study for run in self.runs.values()})]
        files = [*sorted(PACKAGE.glob("report/templates/*")), *(paper_file(s.name) for s in used)]
        key = [
            failures,
            [(r.display.model_dump(), r.for_researchers, r.own_notes) for r in self.runs.values()],
            [sorted(s.settings.model_fields_set) for r in runs for s in r.scenarios[:1]],
            [self.figures_job(name).arguments[-1] for name in self.runs],
            [checksum(file) for file in files if file.exists()],
        ]
        return Job(
            "chargeplan.pipeline.publish:publish",
            (runs, failures, self.results, self._benchmarks(runs), digest(key)),
        )

    def _logs(self, name: str) -> dict[str, tuple[str, str]]:
        """The jobs of a run in order, by their logs' paths less the ending: each one's rule and label."""
        steps, logs = self.steps_of(name), {}
        for file in (file for step in steps for file in step.datasets):
            logs[self.path("logs", FETCH_RULE, file)] = FETCH_RULE, file
        for step in steps:
            job = self.folder(step).name
            logs[self.path("logs", step.rule, job)] = step.rule, label_of(job)
        logs[self.path("logs", "tables", name)] = f"tabulate_{self.runs[name].study}", name
        logs[self.path("logs", "figures", name)] = "draw_figures", name
        return logs

    def _benchmarks(self, runs: Iterable[Run]) -> dict[Path, tuple[str, str]]:
        logs = (each for run in runs for each in self._logs(run.name).items())
        return {Path(log + BENCHMARK): about for log, about in logs}

    def failures(self) -> dict[str, str]:
        """After jobs have failed: the runs that lack their present results, each with the cause."""
        failed = {}
        for name in self.runs:
            made = {
                self.path(name, "summary.parquet"): self.tables_job(name),
                self.path(name, "figures"): self.figures_job(name),
            }
            if all(Path(file).exists() and not outdated(file, job) for file, job in made.items()):
                continue
            errors = (Path(log + ERROR) for log in self._logs(name))
            messages = (error.read_text(encoding="utf-8") for error in errors if error.exists())
            failed[name] = next(messages, "It did not finish. Run it again.")
        return failed

    def imports(self, outputs: Container[str]) -> list[list[str]]:
        """What to import ahead of these files' jobs: in one worker to solve, and in one to draw."""
        rules = {step.rule for step in self.steps.values() if self.files_of([step])[0] in outputs}
        used = [
            studies.find(name) for name in dict.fromkeys(run.study for run in self.runs.values())
        ]
        solving = [m for s in used if f"solve_{s.name}" in rules for m in s.solving_modules("auto")]
        drawing = [m for s in used for m in s.modules(s.figures, s.wording)]
        return [["chargeplan.pipeline.jobs", *solving], ["chargeplan.pipeline.publish", *drawing]]

    def _tables_key(self, run: Run) -> str:
        """It does not depend on how the scenarios are batched."""
        solved = [(s.name, s.key, self._batches[s].settings["base"]) for s in run.scenarios]
        study = studies.find(run.study)
        code = source_hash(
            "chargeplan.pipeline.jobs", *study.modules(study.wording)
        )  # for the workbook
        shown = {"currency", "distance_unit", "base_map"}
        # What went without a base map is made again once a mirror has it.
        mirrored = (
            run.display.base_map and Path(os.environ.get(MIRROR, ""), "natural_earth").is_dir()
        )
        display = run.display.model_dump(include=shown)
        return digest([run.name, solved, code, display, mirrored, run.notes])
