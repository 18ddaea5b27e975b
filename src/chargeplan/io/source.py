"""How a config names a table."""

import codecs
import os
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WrapValidator,
    field_validator,
    model_validator,
)

from chargeplan.core.errors import InputError
from chargeplan.core.settings import Frame, Strict, named


def plain_path(path: str) -> str:
    # Forward slashes work on every system, so a config written on Windows does too.
    return os.path.expanduser(path.strip().replace("\\", "/"))  # noqa: PTH111


def _as_text(path: Any) -> Any:
    if isinstance(path, Frame):
        raise ValueError("needs the path of a file, not a data frame")
    return str(path) if isinstance(path, PurePath) else path


FilePath = Annotated[str, BeforeValidator(_as_text), AfterValidator(plain_path)]
PathOrFrame = Annotated[
    FilePath, WrapValidator(lambda path, check: path if isinstance(path, Frame) else check(path))
]


def _one_or_list(given: Any) -> str:
    return "<list>" if isinstance(given, list | tuple) else "<one>"


Paths = Annotated[
    Annotated[PathOrFrame, Tag("<one>")] | Annotated[tuple[FilePath, ...], Tag("<list>")],
    Discriminator(_one_or_list),
]
Mapped = Annotated[
    Annotated[int | str, Tag("<one>")] | Annotated[tuple[int | str, int | str], Tag("<list>")],
    Discriminator(_one_or_list),
]


def with_parts(path: str) -> tuple[str, ...]:
    """A file, and the others that belong to it if it is a Shapefile."""
    ends = (".dbf", ".prj", ".shx", ".cpg") if path.lower().endswith(".shp") else ()
    parts = (Path(path).with_suffix(end) for end in ends)
    return (path, *(str(part) for part in parts if part.exists()))


class TableSource(Strict):
    """A table in a file. A bare path stands for `{path: ...}`."""

    path: Paths
    """CSV, TSV, xlsx, ods, Parquet or JSON; plain, gzipped or zipped. A list of files is read as
    one table."""
    columns: dict[str, Mapped] = {}
    """Our column names, each mapped to the file's header or to its position, counted from 1. A
    pair joins a column of dates and a column of times."""
    header: bool | None = None
    """Whether the file has a header row. Detected by default."""
    sheet: str | None = None
    """The worksheet, the file in a zip archive, or the list in a JSON file.
    Default: the one that has the columns."""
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
        return tuple(file for each in self.each for file in with_parts(each.file))

    @property
    def each(self) -> list[Self]:
        """A source for each of its files."""
        if isinstance(self.path, str):
            return [self]
        return [self.model_copy(update={"path": path}) for path in self.path]

    @property
    def file(self) -> str:
        """Its path, where only one file can be read."""
        if not isinstance(self.path, str):
            raise InputError(f"{', '.join(self.path)}: this input is one file. Join them into one.")
        return self.path

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, given: Any) -> Any:
        given = named(given, "the table")
        return {"path": given} if isinstance(given, str | PurePath | list) else given

    @field_validator("path")
    @classmethod
    def _each_once(cls, path: str | tuple[str, ...]) -> str | tuple[str, ...]:
        if isinstance(path, str):
            return path
        if not path or len({os.path.normpath(each) for each in path}) < len(path):
            raise ValueError("needs at least one file, and each file once")
        return path if len(path) > 1 else path[0]

    @field_validator("columns")
    @classmethod
    def _counted_from_one(cls, columns: dict[str, Any]) -> dict[str, Any]:
        listed = [places if isinstance(places, tuple) else (places,) for places in columns.values()]
        if any(isinstance(place, int) and place < 1 for places in listed for place in places):
            raise ValueError("positions count from 1")
        return columns

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"unknown encoding '{name}'. Try utf-8 or cp1252") from None


class FeedSource(Strict):
    """A GTFS `feed` of your own. A bare path stands for `{path: ...}`."""

    path: FilePath
    """A zip file or a folder. The feed's files may lie in a subfolder of either."""

    @property
    def files(self) -> tuple[str, ...]:
        if not (folder := Path(self.path)).is_dir():
            return (self.path,)
        for pattern in ("*", "*/*", "*/*/*"):
            found = sorted(file for file in folder.glob(pattern) if file.suffix.lower() == ".txt")
            if any(file.name.lower() == "stop_times.txt" for file in found):
                return tuple(str(file) for file in found if not file.name.startswith("."))
        return ()

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | PurePath) else given
