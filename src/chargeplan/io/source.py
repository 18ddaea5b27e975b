"""How a config names a table."""

import codecs
import os
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from chargeplan.settings import Strict


def _plain_path(path: str) -> str:
    # Forward slashes work on every system, so a config written on Windows does too.
    return os.path.expanduser(path.strip().replace("\\", "/"))  # noqa: PTH111


FilePath = Annotated[
    str,
    BeforeValidator(lambda path: str(path) if isinstance(path, PurePath) else path),
    AfterValidator(_plain_path),
]


class TableSource(Strict):
    """A table in a file. A bare path stands for `{path: ...}`."""

    path: FilePath
    """CSV, TSV, xlsx, ods, Parquet or JSON; plain, gzipped or zipped."""
    columns: dict[str, int | str] = {}
    """Our column names, each mapped to the file's header or to its position, counted from 1."""
    header: bool | None = None
    """Whether the file has a header row. Detected by default."""
    sheet: str | None = None
    """The worksheet, or the file in a zip archive. Default: the one that has the columns."""
    encoding: str | None = None
    """The text encoding, such as `cp1250`. Detected by default."""
    separator: str | None = Field(None, min_length=1, max_length=1)
    """The character between fields. Detected by default."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only where the numbers can be read both ways."""
    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February. Needed only where no date settles it."""

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | PurePath) else given

    @field_validator("columns")
    @classmethod
    def _counted_from_one(cls, columns: dict[str, int | str]) -> dict[str, int | str]:
        if any(isinstance(place, int) and place < 1 for place in columns.values()):
            raise ValueError("positions count from 1")
        return columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"unknown encoding '{name}'. Try utf-8 or cp1252") from None


def files_of(*sources: object) -> tuple[str, ...]:
    """The files of those settings that are a table or a path, with all parts of a Shapefile."""
    files = [
        source.path if isinstance(source, TableSource) else source.as_posix()
        for source in sources
        if isinstance(source, TableSource | PurePath)
    ]
    shapes = [Path(file) for file in files if file.lower().endswith(".shp")]
    parts = [shape.with_suffix(end) for shape in shapes for end in (".dbf", ".prj", ".shx", ".cpg")]
    return (*files, *(str(part) for part in parts if part.exists()))
