"""The stage that the studies of a charging site share."""

from typing import Any

from chargeplan.charging.settings import (
    DATASETS,
    RecordSettings,
    SessionsDataset,
    SyntheticSessions,
)
from chargeplan.core.stage import Stage

NEEDS_SESSIONS = {"sessions": "a table of the charging records"}


def record_settings(settings: Any) -> dict[str, Any]:
    seed = settings.seed if isinstance(settings.sessions, SyntheticSessions) else 0
    return {name: getattr(settings, name) for name in RecordSettings.model_fields} | {"seed": seed}


RECORDS = Stage(
    "records",
    "read_sessions",
    "A site's charging records, in local time.",
    "chargeplan.charging.records:read_sessions",
    tables=("sessions", "calendar", "about", "set_aside", "account"),
    reads=record_settings,
    datasets=lambda s: (
        (DATASETS[s.sessions.dataset],) if isinstance(s.sessions, SessionsDataset) else ()
    ),
)


TARIFF = Stage(
    "tariff",
    "read_tariff",
    "A tariff's prices and charges, as tables.",
    "chargeplan.charging.tariff_files:read_tariff",
    tables=("windows", "tiers", "ratchets", "prices", "terms", "account"),
    reads=lambda s: {
        "tariff": s.tariff,
        "timezone": getattr(s, "timezone", None),
        "step_minutes": s.step_minutes,
        "ratchets": getattr(s, "bills_ratchets", False),
    },
    after=("records",),
    when=lambda s: s.tariff is not None,
)
