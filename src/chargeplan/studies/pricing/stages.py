"""The pricing study's place in the workflow."""

from chargeplan.charging.stages import sessions_stage
from chargeplan.io.source import files_of
from chargeplan.stage import Stage
from chargeplan.studies.pricing.settings import METHODS, TABLES, Settings
from chargeplan.studies.study import Networks, Study

_DRIVER_KEYS = {"opening_hours", "charger_kw", "efficiency", "battery_kwh", "stated_idle_share"}
_QUICK_REQUESTS = 150


def _inputs(settings: Settings, networks: Networks) -> dict[str, Stage]:
    sessions = {"sessions": sessions_stage(settings, settings.seed)}
    drivers = Stage(
        "drivers",
        "chargeplan.studies.pricing.prepare:driver_tables",
        settings.model_dump(mode="json", include={*_DRIVER_KEYS, "choice"}),
        sessions,
        files_of(settings.choice),
    )
    return sessions | {"drivers": drivers}


def _quick(settings: Settings, networks: Networks) -> bool:
    return settings.days * settings.requests_per_day <= _QUICK_REQUESTS


STUDY = Study("pricing", Settings, METHODS, tuple(TABLES), _inputs, _quick)
