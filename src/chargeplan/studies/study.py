"""What the workflow needs to know of a study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from chargeplan.network.settings import NetworkSettings
from chargeplan.settings import Count, Strict
from chargeplan.solver.settings import SolverSettings
from chargeplan.stage import Stage


class StudySettings(Strict):
    """The settings that every study has."""

    seed: Count = Field(0, ge=0)
    """The source of every random choice. Default: the config's."""
    solver: SolverSettings = SolverSettings()
    """Overrides keys of the config's `solver`."""


Networks = Callable[[str | None], NetworkSettings]  # finds a network by its name in the config


@dataclass(frozen=True)
class Study:
    """The jobs find the rest in the study's folder: `TABLES` and `MEASURES` in `settings`,
    `scenario.solve_scenario`, `figures.draw` and `answer.WORDING`."""

    name: str
    settings: type[StudySettings]
    methods: Mapping[str, str]  # each method's `module:function`
    tables: tuple[str, ...]  # of a plan
    inputs: Callable[[Any, Networks], dict[str, Stage]]  # the stages that a scenario reads
    quick: Callable[[Any, Networks], bool]  # whether it solves faster than a job starts
