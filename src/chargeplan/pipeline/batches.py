"""Grouping scenarios into jobs, so that a new sweep value solves only itself."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from chargeplan.config import Config, Run, Scenario
from chargeplan.stage import Stage, digest

QUICK_BATCH = 150
MANIFEST = "scenarios.parquet"  # no rule's output, so that it outlives a forced rerun


def plan_batches(config: Config) -> dict[tuple[str, str], tuple[Stage, str]]:
    """For each run and scenario name, the stage that solves it and its key there."""
    bases: dict[str, Stage] = {}
    wanted: dict[str, dict[str, Any]] = defaultdict(dict)
    sizes: dict[str, dict[str, int]] = defaultdict(dict)
    places = {}
    for run in config.runs.values():
        for scenario in run.scenarios:
            base, settings = _base(run, scenario), scenario.settings.model_dump(mode="json")
            bases.setdefault(base.key, base)
            own = digest(settings)
            wanted[base.key][own] = settings
            size = run.scenarios_per_job or (QUICK_BATCH if scenario.quick else 1)
            sizes[base.key][own] = min(size, sizes[base.key].get(own, size))
            places[run.name, scenario.name] = base.key, own
    started = _started(config.results)
    stages: dict[tuple[str, str], Stage] = {}
    for key, base in bases.items():
        for batch in _batches(wanted[key], started[key], sizes[key]):
            stage = replace(base, settings={**base.settings, "base": key, "scenarios": batch})
            for scenario_key in batch:
                stages.setdefault((key, scenario_key), stage)
    return {name: (stages[place], place[1]) for name, place in places.items()}


def _base(run: Run, scenario: Scenario) -> Stage:
    """What the scenarios of one job have in common: their inputs and their code."""
    study = run.study
    method = study.methods[scenario.settings.model_dump()["method"]].split(":")[0]
    return Stage(
        f"solve_{study.name}",
        "chargeplan.pipeline.solve:solve_tables",
        {"study": study.name},
        scenario.inputs,
        modules=(f"chargeplan.studies.{study.name}.scenario", method),
    )


def _started(results: Path) -> dict[str, list[dict[str, Any]]]:
    """The batches that earlier jobs began, by their base."""
    batches = defaultdict(list)
    for manifest in sorted(results.glob(f"cache/solve_*/*/{MANIFEST}")):
        from chargeplan.io.provenance import read_provenance

        settings = read_provenance(manifest)["settings"]
        batches[settings["base"]].append(settings["scenarios"])
    return batches


def _batches(
    wanted: dict[str, Any], started: list[dict[str, Any]], sizes: dict[str, int]
) -> list[dict[str, Any]]:
    """Each size of batch is cut apart from the others, so that slow scenarios split no quick ones."""
    by_size: dict[int, dict[str, Any]] = defaultdict(dict)
    for key, settings in wanted.items():
        by_size[sizes[key]][key] = settings
    return [batch for size, some in by_size.items() for batch in _split(some, started, size)]


def _split(
    wanted: dict[str, Any], started: list[dict[str, Any]], size: int
) -> list[dict[str, Any]]:
    """Keeps the batches that exist, and cuts the rest in order. A cluster job plans again while
    others run, and gets the same batches, because those that start leave the rest as they were."""
    batches, rest = [], dict(wanted)
    for batch in sorted(started, key=lambda batch: (-len(batch.keys() & wanted), len(batch))):
        if batch.keys() & rest.keys():
            batches.append(batch)
            rest = {key: settings for key, settings in rest.items() if key not in batch}
    items = list(rest.items())
    batches += [dict(items[first : first + size]) for first in range(0, len(items), size)]
    return [dict(sorted(batch.items())) for batch in batches]
