"""The overstay study's place in the workflow."""

from chargeplan.charging.settings import seasons_of
from chargeplan.charging.stages import sessions_stage
from chargeplan.io.source import files_of
from chargeplan.stage import Stage
from chargeplan.studies.overstay.settings import METHODS, TABLES, Settings
from chargeplan.studies.study import Networks, Study

_BOUNDS = {
    "superimpose",
    "charger_kw",
    "efficiency",
    "step_minutes",
    "interchange_minutes",
    "base_load",
    "timezone",
}


def _inputs(settings: Settings, networks: Networks) -> dict[str, Stage]:
    sessions = sessions_stage(settings, settings.seed)
    bounds = Stage(
        "bounds",
        "chargeplan.studies.overstay.prepare:bound_tables",
        settings.model_dump(include=_BOUNDS),
        {"sessions": sessions},
        files=files_of(settings.base_load),
    )
    seasons = [season.months for season in seasons_of(settings.tariff)]
    days = Stage(
        "days",
        "chargeplan.studies.overstay.days:day_tables",
        {"count": settings.days, "seasons": seasons, "seed": settings.seed},
        {"bounds": bounds},
    )
    return {"sessions": sessions, "bounds": bounds, "days": days}


def _quick(settings: Settings, networks: Networks) -> bool:
    return settings.method == "auto" and settings.days != "all" and not settings.replay


STUDY = Study("overstay", Settings, METHODS, tuple(TABLES), _inputs, _quick)
