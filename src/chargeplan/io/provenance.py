"""The format version and the origin that each of our Parquet files carries."""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from chargeplan.errors import InputError

FORMAT_VERSION = 1


def read_provenance(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            provenance: dict[str, Any] = json.loads(pq.read_schema(file).metadata[b"chargeplan"])
    except (pa.ArrowInvalid, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Delete it, and it will be made again.") from None
    if provenance["format"] > FORMAT_VERSION:
        raise InputError(f"{path} is from chargeplan {provenance['version']}. Upgrade to read it.")
    return provenance
