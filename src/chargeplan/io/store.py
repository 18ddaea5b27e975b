"""Writing and reading our own files. A file is whole or absent, never half written."""

import json
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from chargeplan import __version__
from chargeplan.io.atomic import replacing
from chargeplan.io.provenance import FORMAT_VERSION, read_provenance

Tables = Mapping[str, pd.DataFrame]


_GEOPARQUET = {  # with no CRS stated, GeoParquet means longitude and latitude
    "version": "1.1.0",
    "primary_column": "geometry",
    "columns": {"geometry": {"encoding": "WKB", "geometry_types": []}},
}


def write_parquet(frame: pd.DataFrame, path: Path, provenance: Mapping[str, Any]) -> None:
    """Writes a table with its provenance. A `geometry` column of WKB makes it GeoParquet."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    ours = {"format": FORMAT_VERSION, "version": __version__, **provenance}
    metadata = {**table.schema.metadata, b"chargeplan": json.dumps(ours)}
    if "geometry" in frame:
        metadata[b"geo"] = json.dumps(_GEOPARQUET)
    with replacing(path) as draft, draft.open("wb") as file:
        pq.write_table(table.replace_schema_metadata(metadata), file)


def read_parquet(path: Path) -> pd.DataFrame:
    read_provenance(path)
    with path.open("rb") as file:
        return pq.read_table(file).to_pandas()


class Folder(Mapping[str, pd.DataFrame]):
    """A stage's tables, each read when it is first used."""

    def __init__(self, path: Path, only: Container[str] | None = None) -> None:
        files = sorted(path.glob("[!.]*.parquet"))
        self._files = {file.stem: file for file in files if only is None or file.name in only}
        self._read: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            self._read[name] = read_parquet(self._files[name])
        return self._read[name]

    def __contains__(self, name: object) -> bool:
        return name in self._files

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)


def as_stored(frame: pd.DataFrame) -> pd.DataFrame:
    """A table with the index and the types that it would have after a trip through a file."""
    return pa.Table.from_pandas(frame, preserve_index=False).to_pandas()


def as_text(column: pd.Series) -> pd.Series:
    """For formats without lists, where a route's stops are joined by arrows."""
    if column.dtype == object:
        column = column.map(
            lambda cell: " → ".join(cell) if pd.api.types.is_list_like(cell) else cell
        )
    return column.astype("str")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """A copy for spreadsheets, in which text that could run as a formula is marked as text."""
    safe = frame.drop(columns="geometry", errors="ignore")
    for name in safe.select_dtypes(["object", "str"]):
        text = as_text(safe[name])
        formula = text.str.match(r"\s*[=+\-@]|[\t\r]") & ~text.str.fullmatch(r"-?\d+(\.\d+)?")
        safe[name] = text.mask(formula, "'" + text)
    with replacing(path) as draft:
        safe.to_csv(draft, index=False, encoding="utf-8-sig")  # Excel needs the mark
