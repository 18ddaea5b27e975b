"""The records' place in the workflow."""

from chargeplan.charging.settings import (
    DATASETS,
    RecordSettings,
    SessionsDataset,
    SyntheticSessions,
)
from chargeplan.io.source import files_of
from chargeplan.stage import Stage


def sessions_stage(settings: RecordSettings, seed: int) -> Stage:
    source = settings.source()
    return Stage(
        "sessions",
        "chargeplan.charging.records:session_tables",
        {
            "records": settings.model_dump(mode="json", include=set(RecordSettings.model_fields)),
            "seed": seed if isinstance(source, SyntheticSessions) else 0,
        },
        files=files_of(source),
        datasets=(DATASETS[source.dataset],) if isinstance(source, SessionsDataset) else (),
    )
