"""The rules and jobs of a config, in the terms that the workflow asks for."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from chargeplan import studies
from chargeplan.core.fingerprint import checksum, digest, source_hash, versions
from chargeplan.core.paths import PACKAGE
from chargeplan.core.run import Run
from chargeplan.core.stage import Stage, Step, lineage
from chargeplan.io.registry import MIRROR, registry
from chargeplan.network.stages import DOWNLOAD, NETWORK
from chargeplan.pipeline.batches import plan_batches, solve_stage, started_batches
from chargeplan.pipeline.config import Config
from chargeplan.pipeline.published import paper_file
from chargeplan.pipeline.run_folder import FIGURES_KEY, is_whole
from chargeplan.pipeline.terminal import ANSWERS, ERROR
from chargeplan.pipeline.workers import Job


def declared_stages() -> list[Stage]:
    """One for each rule. Studies that share a stage share its rule."""
    stages = [DOWNLOAD, NETWORK]
    for study in map(studies.find, studies.NAMES):
        stages += [*study.stages, solve_stage(study)]
    return list({stage.rule: stage for stage in stages}.values())


class Schedule:
    """A cached table has its key in its path. A run's own files do not, so they record it."""

    def __init__(self, config: Config) -> None:
        self.runs, self.results, self.broken = config.runs, config.results, config.broken
        self.files = config.files
        self._batches = plan_batches(self.runs.values(), started_batches(self.results))
        self.steps = {step.key: step for step in lineage(self._batches.values())}

    def path(self, *parts: str) -> str:
        return self.results.joinpath(*parts).as_posix()

    def stage_outputs(self, stage: Stage | Step, key: str = "{key}") -> list[str]:
        return [self.path("cache", stage.name, key, f"{table}.parquet") for table in stage.tables]

    def _files(self, steps: Iterable[Step]) -> list[str]:
        return [file for step in steps for file in self.stage_outputs(step, step.key)]

    def step_inputs(self, key: str) -> list[str]:
        """Users' own files are not listed: their checksums are in the key, so that a file which is
        only touched reruns nothing, and one replaced by an older file is noticed."""
        step = self.steps[key]
        fetched = [self.path("cache", "fetch", file) for file in step.datasets]
        return self._files(step.inputs.values()) + fetched

    def minutes(self, stage: Stage, key: str) -> int:
        """What a cluster should grant: the job's own time limits, and an allowance."""
        settings = self.steps[key].settings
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
        return self._files(lineage(self._batches[s] for s in self.runs[name].scenarios))

    def stages_of(self, *names: str) -> list[str]:
        """The figures and the report read these too."""
        return self._files(lineage(step for name in names for step in self.runs[name].steps))

    def targets(self) -> list[str]:
        tables = [f for run in self.runs.values() for f in self.run_outputs(run.study, run.name)]
        return tables + [self.path(name, "figures") for name in self.runs]

    def report_outputs(self) -> list[str]:
        return [self.path(name) for name in ("report.html", "comparison.parquet", ANSWERS)]

    def fetch_job(self, file: str) -> Job:
        return Job(
            "chargeplan.io.fetch:fetch", (registry()[file], self.results / "cache" / "fetch" / file)
        )

    def step_job(self, key: str) -> Job:
        return Job("chargeplan.pipeline.jobs:compute", (self.steps[key], self.results))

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
                digest([self._tables_key(run), code, versions("matplotlib")]),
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
            [(run.display.model_dump(), run.for_researchers) for run in self.runs.values()],
            [self.figures_job(name).arguments[-1] for name in self.runs],
            [checksum(file) for file in files if file.exists()],
        ]
        return Job(
            "chargeplan.pipeline.publish:publish",
            (runs, failures, self.results, digest(key)),
        )

    def failures(self) -> dict[str, str]:
        """After jobs have failed: the runs that lack their present results, each with the cause."""
        failed = {}
        for name, run in self.runs.items():
            made = {
                self.path(name, "summary.parquet"): self.tables_job(name),
                self.path(name, "figures"): self.figures_job(name),
            }
            if all(Path(file).exists() and not outdated(file, job) for file, job in made.items()):
                continue
            steps = lineage(self._batches[scenario] for scenario in run.scenarios)
            logs = [f"fetch/{file}" for step in steps for file in step.datasets]
            logs += [
                *(f"{step.name}/{step.key}" for step in steps),
                f"tables/{name}",
                f"figures/{name}",
            ]
            errors = (self.results / "logs" / f"{log}{ERROR}" for log in logs)
            messages = (error.read_text(encoding="utf-8") for error in errors if error.exists())
            failed[name] = next(messages, "It did not finish. Run it again.")
        return failed

    def imports(self, rules: Iterable[str]) -> list[list[str]]:
        """What to import ahead of these rules' jobs: in one worker to solve, and in one to draw."""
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
        return digest([run.name, solved, code, run.display.model_dump(include=shown), mirrored])


def outdated(output: str, job: Job) -> bool:
    """Whether an output exists that another config, other inputs or other code have made, or one
    that lacks a file that belongs with it."""
    path = Path(output)
    if not path.exists():
        return False
    if path.name == "figures":
        key = path.parent / FIGURES_KEY
        return not is_whole(path.parent, figures=True) or key.read_text() != job.arguments[-1]
    from chargeplan.io.provenance import recorded_key

    if recorded_key(path) != job.arguments[-1]:
        return True
    return path.name == "summary.parquet" and not is_whole(path.parent, figures=False)
