"""Grouping scenarios into jobs, so that a new sweep value solves only itself."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from chargeplan import studies
from chargeplan.core.run import Run, Scenario
from chargeplan.core.stage import LIBRARIES, Stage, Step
from chargeplan.io.atomic import replacing
from chargeplan.studies.study import Study

QUICK_BATCH = 150
MANIFEST = "scenarios.json"  # no rule's output, so that it outlives a forced rerun
Started = Mapping[str, list[dict[str, Any]]]  # the batches that earlier jobs began, by their base


def solve_stage(study: Study) -> Stage:
    return Stage(
        f"solve_{study.name}",
        f"solve_{study.name}",
        f"A batch of {study.name} scenarios, solved and checked.",
        "chargeplan.pipeline.solve:solve_tables",
        tables=("summary", *study.tables),
        parallel=True,
        memory_mb=study.memory_mb,
    )


def plan_batches(
    runs: Iterable[Run], started: Started, size: int | None = None
) -> dict[Scenario, Step]:
    """The step that solves each scenario. A `size` overrides that which the runs ask for."""
    bases: dict[str, Step] = {}
    wanted: dict[str, dict[str, Any]] = defaultdict(dict)
    sizes: dict[str, dict[str, int]] = defaultdict(dict)
    base_of, runs = {}, list(runs)
    for run in runs:
        for scenario in run.scenarios:
            base = _base(run.study, scenario)
            bases.setdefault(base.key, base)
            base_of[scenario] = base.key
            wanted[base.key][scenario.key] = scenario.values
            asked = size or run.scenarios_per_job or (QUICK_BATCH if scenario.quick else 1)
            sizes[base.key][scenario.key] = min(asked, sizes[base.key].get(scenario.key, asked))
    # A plan that another run builds on is solved once, and so both show the same.
    steps = {
        (step.settings["base"], scenario_key): step
        for run in runs
        for step in run.steps
        for scenario_key in step.settings.get("scenarios", ())
    }
    for key, base in bases.items():
        rest = {
            scenario: values
            for scenario, values in wanted[key].items()
            if (key, scenario) not in steps
        }
        for batch in _batches(rest, started.get(key, []), sizes[key]):
            step = _with_scenarios(base, batch)
            for scenario_key in batch:
                steps.setdefault((key, scenario_key), step)
    return {scenario: steps[key, scenario.key] for scenario, key in base_of.items()}


def solved_alone(study: str, scenario: Scenario) -> Step:
    """A step whose key depends on no other scenario."""
    return _with_scenarios(_base(study, scenario), {scenario.key: scenario.values})


def _with_scenarios(base: Step, batch: dict[str, Any]) -> Step:
    return replace(base, settings={**base.settings, "base": base.key, "scenarios": batch})


def _base(name: str, scenario: Scenario) -> Step:
    """What the scenarios of one job have in common: their inputs and their code."""
    study = studies.find(name)
    return replace(
        solve_stage(study).step(None, {}),
        settings={"study": study.name},
        inputs=scenario.inputs,
        # cbcbox or highsbox
        libraries=(*LIBRARIES, "highspy", "mip", f"{scenario.settings.solver.name}box"),
        modules=study.solving_modules(scenario.settings.method),
    )


def shared_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A step's settings. For a batch, they are those that all its scenarios have."""
    if "scenarios" not in settings:
        return dict(settings)
    first, *others = settings["scenarios"].values()
    return {k: v for k, v in first.items() if all(other.get(k) == v for other in others)}


def record_start(batch: Step, folder: Path) -> None:
    """Records which scenarios a batch holds, so that later runs keep them together."""
    with replacing(folder / MANIFEST) as draft:
        draft.write_text(json.dumps(batch.settings), encoding="utf-8")


def started_batches(results: Path) -> Started:
    batches = defaultdict(list)
    for manifest in sorted(results.glob(f"cache/solve_*/*/{MANIFEST}")):
        with suppress(ValueError):  # a damaged record only means that its scenarios are solved anew
            settings = json.loads(manifest.read_bytes())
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
