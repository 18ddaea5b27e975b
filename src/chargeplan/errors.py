"""The errors that a program may want to catch."""

from chargeplan.core.errors import (
    ChargeplanError,
    CheckError,
    DownloadError,
    InputError,
    SolverError,
)

__all__ = ["ChargeplanError", "CheckError", "DownloadError", "InputError", "SolverError"]
