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


def _reads(settings: Any) -> dict[str, Any]:
    seed = settings.seed if isinstance(settings.sessions, SyntheticSessions) else 0
    return {name: getattr(settings, name) for name in RecordSettings.model_fields} | {"seed": seed}


RECORDS = Stage(
    "records",
    "read_sessions",
    "A site's charging records, in local time.",
    "chargeplan.charging.records:read_sessions",
    tables=("sessions", "about", "set_aside"),
    reads=_reads,
    datasets=lambda s: (
        (DATASETS[s.sessions.dataset],) if isinstance(s.sessions, SessionsDataset) else ()
    ),
)
