"""How a config names a table."""

import codecs
import os
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    WrapValidator,
    field_validator,
    model_validator,
)

from chargeplan.core.settings import Frame, Strict, named


def _plain_path(path: str) -> str:
    # Forward slashes work on every system, so a config written on Windows does too.
    return os.path.expanduser(path.strip().replace("\\", "/"))  # noqa: PTH111


def _as_text(path: Any) -> Any:
    if isinstance(path, Frame):
        raise ValueError("needs the path of a file, not a data frame")
    return str(path) if isinstance(path, PurePath) else path


FilePath = Annotated[str, BeforeValidator(_as_text), AfterValidator(_plain_path)]
PathOrFrame = Annotated[
    FilePath, WrapValidator(lambda path, check: path if isinstance(path, Frame) else check(path))
]


def with_parts(path: str) -> tuple[str, ...]:
    """A file, and the others that belong to it if it is a Shapefile."""
    ends = (".dbf", ".prj", ".shx", ".cpg") if path.lower().endswith(".shp") else ()
    parts = (Path(path).with_suffix(end) for end in ends)
    return (path, *(str(part) for part in parts if part.exists()))


class TableSource(Strict):
    """A table in a file. A bare path stands for `{path: ...}`."""

    path: PathOrFrame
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

    @property
    def files(self) -> tuple[str, ...]:
        return with_parts(self.path)

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, given: Any) -> Any:
        given = named(given, "the table")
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
