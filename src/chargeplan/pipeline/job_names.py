"""A job's name, such as `corridor~stations=5~5119eda7c0ffee12`: its run, its scenarios and its key."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from chargeplan.core.run import Run, Scenario
from chargeplan.core.settings import as_label
from chargeplan.core.stage import Step

RUN_BYTES, SCENARIO_BYTES = 100, 100  # a file's name has 255, with the key and an ending


def job_names(runs: Iterable[Run], batches: Mapping[Scenario, Step]) -> dict[str, str]:
    """By the steps' keys. A job that serves several runs is named after the first."""
    names: dict[str, str] = {}
    for run in runs:
        solving, reading = defaultdict(list), defaultdict(list)
        for scenario in run.scenarios:
            solving[batches[scenario].key].append(scenario)
            for key in _stage_keys(scenario.inputs.values()):
                reading[key].append(scenario)
        labels = {key: _values(served) or "base" for key, served in solving.items()}
        labels |= {key: _in_common(served, run) for key, served in reading.items()}
        for key, label in labels.items():
            parts = _plain(run.name, RUN_BYTES), _plain(label, SCENARIO_BYTES), key
            names.setdefault(key, "~".join(filter(None, parts)))
    return names


def label_of(job: str) -> str:
    """The run and the scenarios, for prose."""
    return ", ".join(job.split("~")[:-1])


def _stage_keys(steps: Iterable[Step]) -> set[str]:
    """The solve of a run that another builds on is named with its own run."""
    stages = [step for step in steps if "scenarios" not in step.settings]
    return {step.key for step in stages}.union(*(_stage_keys(s.inputs.values()) for s in stages))


def _swept(scenarios: list[Scenario]) -> dict[str, list[str]]:
    values: dict[str, dict[str, None]] = defaultdict(dict)
    for scenario in scenarios:
        for setting, value in scenario.swept.items():
            values[setting][as_label(value)] = None
    return {setting: list(found) for setting, found in values.items()}


def _values(scenarios: list[Scenario]) -> str:
    def listed(values: list[str]) -> str:
        return "+".join(values) if len(values) <= 4 else f"{values[0]}..{values[-1]}"

    return " ".join(f"{setting}={listed(values)}" for setting, values in _swept(scenarios).items())


def _in_common(served: list[Scenario], run: Run) -> str:
    """What sets these scenarios apart from the run's others."""
    if len(served) == len(run.scenarios):
        return ""
    return " ".join(
        f"{setting}={values[0]}"
        for setting, values in _swept(served).items()
        if len(values) == 1 and all(setting in scenario.swept for scenario in served)
    )


def _plain(text: str, size: int) -> str:
    """Fit for a path and a graph's label. Snakemake cuts a cluster job's wildcards at commas."""
    kept = "".join(
        sign if re.match(r"[\w=+.()&-]", sign) or (sign > "\x7f" and sign.isprintable()) else " "
        for sign in text
    )
    return " ".join(kept.split()).replace("= ", "=").encode()[:size].decode(errors="ignore").strip()
