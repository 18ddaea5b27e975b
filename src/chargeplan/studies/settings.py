"""The settings that every study has."""

from pydantic import Field

from chargeplan.core.settings import Count, Strict
from chargeplan.solver.settings import SolverSettings


class StudySettings(Strict):
    """The settings that every study has."""

    seed: Count = Field(0, ge=0)
    """The source of every random choice. Default: the config's."""
    solver: SolverSettings = SolverSettings()
    """Overrides keys of the config's `solver`."""
