"""The format version and the origin that each of our Parquet files carries."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from chargeplan.core.errors import InputError

FORMAT_VERSION = 1


class DamagedFile(InputError):
    """It has our name, but is not a Parquet file of ours."""


def read_provenance(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            provenance: dict[str, Any] = json.loads(pq.read_schema(file).metadata[b"chargeplan"])
    except (pa.ArrowInvalid, IsADirectoryError, KeyError, TypeError):
        raise DamagedFile(f"{path} is damaged. Delete it, and it will be made again.") from None
    if provenance["format"] > FORMAT_VERSION:
        raise InputError(f"{path} is from chargeplan {provenance['version']}. Upgrade to read it.")
    return provenance


def recorded_key(path: Path) -> str | None:
    """The key of the job that wrote a file. A newer format is refused, and never overwritten."""
    with suppress(DamagedFile):
        return read_provenance(path).get("key")
    return None
