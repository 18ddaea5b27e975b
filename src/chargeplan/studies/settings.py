"""The settings that every study has."""

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Count, Strict
from chargeplan.solver.settings import SolverSettings


class StudySettings(Strict):
    """The settings that every study has."""

    seed: Count = setting(0, "Seed", "id", ge=0)
    """The source of every random choice. Default: the config's."""
    solver: SolverSettings = SolverSettings()
    """Overrides keys of the config's `solver`."""
