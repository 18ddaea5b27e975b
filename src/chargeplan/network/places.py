"""The settings that name a study's roads, and the sites that it must or may not have."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from chargeplan.core.quantity import setting
from chargeplan.core.settings import Frame, Strict
from chargeplan.io.source import TableSource
from chargeplan.network.settings import Box

_FILES = (
    *(".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".gz", ".zip"),
    *(".geojson", ".topojson", ".gpkg", ".shp"),
)


def _kind(given: Any) -> str:
    if isinstance(given, Box) or (isinstance(given, Mapping) and "path" not in given):
        return "<box>"
    is_name = isinstance(given, str | int | float) and not str(given).lower().endswith(_FILES)
    return "<site>" if is_name and not isinstance(given, Frame) else "<table>"


Place = Annotated[
    Annotated[str, Tag("<site>")]
    | Annotated[Box, Tag("<box>")]
    | Annotated[TableSource, Tag("<table>")],
    Discriminator(_kind),
]
Places = Annotated[
    tuple[Place, ...],
    BeforeValidator(
        lambda given: given if isinstance(given, list | tuple) else [given] * (given is not None),
        json_schema_input_type=Place | tuple[Place, ...],
    ),
]


class OnRoads(Strict):
    """For a study that needs roads."""

    network: str | None = None
    """A name under `networks`, or that of a built-in or public network. Required in a config."""


class Zoning(Strict):
    """For a study that chooses sites."""

    require: Places = setting((), "Required sites")
    """Sites that must be built, and are paid for: nodes, tables of places, boxes or layers of areas.
    An area stands for every candidate site in it."""
    forbid: Places = setting((), "Forbidden sites")
    """Sites at which nothing may be built, in the same forms. What stands there stays."""

    @model_validator(mode="after")
    def _not_with_a_plan(self) -> Self:
        if (self.require or self.forbid) and getattr(self, "plan", None):
            raise ValueError(
                "a `plan` fixes the sites. Remove `require` and `forbid`, or use `built`"
            )
        return self
