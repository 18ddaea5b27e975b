"""A config, checked and with its sweeps written out as scenarios."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from chargeplan import studies
from chargeplan.errors import InputError, near_miss
from chargeplan.io.source import FilePath
from chargeplan.io.yaml_file import read_yaml
from chargeplan.network.settings import BUILTINS, DATASETS, SOURCES, NetworkSettings
from chargeplan.paths import DEFAULT_CONFIG
from chargeplan.settings import Count, Strict, as_label, validate
from chargeplan.solver.settings import SolverSettings
from chargeplan.stage import Stage
from chargeplan.studies.study import Study, StudySettings

MAX_SCENARIOS = 10_000
_KEYWORDS = ("gravity", "manhattan", "straight")
# Beside our own folders, the names that Windows keeps for devices.
_RESERVED_RUNS = (
    r"(?i)cache|logs|readme\.md|report\.html|comparison\.(csv|parquet)"
    r"|(con|prn|aux|nul|com\d|lpt\d)(\..*)?"
)


class RunHeader(Strict):
    """What a run has beside its study's settings."""

    study: str
    """The question to answer."""
    sweep: Any = None
    """Settings with lists of values, which are crossed. A list of such maps is their union."""
    scenarios_per_job: Count | None = Field(None, gt=0)
    """How many scenarios one job solves. Default: many if they are quick, else one."""


class ConfigFile(Strict):
    """The top level of a config."""

    results: FilePath = "results"
    """The folder that is written. Like every path, it is relative to the working directory."""
    seed: Count = Field(0, ge=0)
    """The source of every random choice."""
    solver: SolverSettings = SolverSettings()
    """The solver and its limits for each scenario."""
    networks: dict[str, NetworkSettings] = {}
    """Road networks, by name."""
    runs: dict[str, dict[str, Any]] = Field(min_length=1)
    """Runs, by name. Each names a `study` and gives its settings."""

    @field_validator("results")
    @classmethod
    def _usable_folder(cls, folder: str) -> str:
        if not folder or set("{}") & set(folder) or Path(folder).is_file():
            raise ValueError("needs the name of a folder, without braces")
        return Path(folder).as_posix()


@dataclass(frozen=True)
class Scenario:
    name: str
    swept: dict[str, Any]
    settings: StudySettings
    inputs: dict[str, Stage]
    quick: bool


@dataclass(frozen=True)
class Run:
    name: str
    study: Study
    scenarios: list[Scenario]
    scenarios_per_job: int | None


@dataclass(frozen=True)
class Config:
    results: Path
    runs: dict[str, Run]


def load_config(given: Mapping[str, Any], source: str = "the config") -> Config:
    """Checks a config. One without `runs`, such as `--config seed=1`, changes the default one."""
    if "runs" not in given:
        default = read_yaml(DEFAULT_CONFIG)
        networks = default.get("networks", {}) | dict(given.get("networks") or {})
        given = default | dict(given) | {"networks": networks}
    try:
        file = validate(
            ConfigFile, {key: value for key, value in given.items() if value is not None}
        )
        _check_names(file)
        return Config(Path(file.results), {name: _run(name, file) for name in file.runs})
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _check_names(file: ConfigFile) -> None:
    for name, network in file.networks.items():
        if name in _KEYWORDS:
            raise InputError(f"networks.{name}: this name is a keyword. Choose another.")
        if not network.source:
            raise InputError(f"networks.{name}: needs one of {', '.join(SOURCES)}.")
    folders = [name.casefold() for name in file.runs]
    for name in file.runs:
        if not re.fullmatch(r"\w([\w .()+&,'-]{0,98}[\w)])?", name):
            raise InputError(
                f"runs: '{name}' cannot name a folder. Use letters, digits, spaces, - and _."
            )
        if re.fullmatch(_RESERVED_RUNS, name) or folders.count(name.casefold()) > 1:
            raise InputError(f"runs: the name '{name}' is taken. Choose another.")


def _run(name: str, file: ConfigFile) -> Run:
    place, given = f"runs.{name}", dict(file.runs[name])
    for key in given if "study" not in given else ():
        if hint := near_miss(key, ["study"]):
            raise InputError(f"{place}: unknown setting '{key}'.{hint}")
    own = {key: given.pop(key) for key in RunHeader.model_fields if key in given}
    header = validate(RunHeader, own, place)
    if header.study not in studies.NAMES:
        hint = near_miss(header.study, studies.NAMES) or f" Choose from {', '.join(studies.NAMES)}."
        raise InputError(f"{place}.study: there is no '{header.study}'.{hint}")
    study = studies.study(header.study)
    for key in given.keys() - study.settings.model_fields.keys():
        if hint := near_miss(key, [*study.settings.model_fields, *RunHeader.model_fields]):
            raise InputError(f"{place}: unknown setting '{key}'.{hint}")
    scenarios: dict[str, Scenario] = {}
    for swept in _combinations(header.sweep, f"{place}.sweep"):
        scenario = _scenario(study, given, swept, file, place)
        scenarios.setdefault(scenario.settings.model_dump_json(), scenario)
    return Run(name, study, list(scenarios.values()), header.scenarios_per_job)


def _combinations(sweep: Any, place: str) -> Iterator[dict[str, Any]]:
    grids = sweep if isinstance(sweep, list) and sweep else [sweep or {}]
    for grid in grids:
        if not isinstance(grid, dict):
            raise InputError(f"{place}: needs settings with lists, as in {{stations: [10, 12]}}.")
        for key, values in grid.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"{place}.{key}: needs a list of values, as in [10, 12].")
    if (count := sum(math.prod(map(len, grid.values())) for grid in grids)) > MAX_SCENARIOS:
        raise InputError(
            f"{place}: {count:,} scenarios are more than the limit of {MAX_SCENARIOS:,}."
            " Sweep fewer values, or split the run."
        )
    for grid in grids:
        yield from (dict(zip(grid, values)) for values in itertools.product(*grid.values()))


def _scenario(
    study: Study, given: dict[str, Any], swept: dict[str, Any], file: ConfigFile, place: str
) -> Scenario:
    merged = {"seed": file.seed} | given | swept
    solvers = [part["solver"] for part in (given, swept) if part.get("solver") is not None]
    if all(isinstance(solver, dict) for solver in solvers):
        merged["solver"] = file.solver.model_dump() | {k: v for s in solvers for k, v in s.items()}
    settings = validate(study.settings, merged, place)

    def networks(name: str | None) -> NetworkSettings:
        return _network(name, file)

    try:
        inputs = study.inputs(settings, networks)
        for stage in inputs.values():
            _ = stage.key  # which reads the files, so a missing one is found now
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    name = ", ".join(f"{key}={as_label(value)}" for key, value in swept.items()) or "base"
    return Scenario(name, swept, settings, inputs, study.quick(settings, networks))


def _network(name: str | None, file: ConfigFile) -> NetworkSettings:
    if name in file.networks:
        return file.networks[name]
    if name in BUILTINS:
        return NetworkSettings(builtin=name)
    if name in DATASETS:
        return NetworkSettings(dataset=name)
    if name is None:
        raise InputError("needs a `network`. Give one of the names under `networks`.")
    hint = near_miss(name, [*file.networks, *BUILTINS, *DATASETS]) or " Add it under `networks`."
    raise InputError(f"there is no network '{name}'.{hint}")
