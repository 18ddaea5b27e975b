"""What a reader declares, and the columns that any register may be given."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from chargeplan.io.grids import flat, from_json
from chargeplan.io.table import Column, Table
from chargeplan.network.readers.roads import UPGRADE_COST
from chargeplan.network.site_list import PLACE_COLUMNS


@dataclass(frozen=True)
class Format:
    """`read` gives each row its `plugs`, as a list. It may add the row's `fault`, a `key` that a
    repeat of the row would share, and another `name`, `station` or position."""

    title: str
    marks: str  # a pattern for a folded header that only this register has
    columns: list[Column]
    read: Callable[[Table], pd.DataFrame]


def optional(name: str, *aliases: str, kind: Any = "text", **more: Any) -> Column:
    return Column(name, kind, required=False, aliases=aliases, lenient=kind == "number", **more)


_COMMON = [
    *PLACE_COLUMNS,
    optional("station"),
    optional("power_kw", unit="kW"),
    optional("total_kw", kind="number", unit="kW", usual=(1, 100_000)),
    optional("status"),
    optional("stalls", kind="number"),
    optional("min_stalls", kind="number"),
    UPGRADE_COST,
]


def columns_with(*more: Column, **spellings: tuple[str, ...]) -> list[Column]:
    """The common columns, also under the publisher's `spellings`, and then `more`."""
    common = [replace(c, aliases=(*spellings.get(c.name, ()), *c.aliases)) for c in _COMMON]
    return [*(c for c in common if c.name not in {each.name for each in more}), *more]


def texts(table: Table, name: str) -> pd.Series:
    """A column that may be absent."""
    return table.frame.get(name, pd.Series("", table.frame.index, "str"))


def records(table: Table) -> Iterator[dict[str, Any]]:
    return iter(table.frame.to_dict("records"))


def nested(cell: Any) -> list[dict[str, Any]]:
    """The records of a list in a cell."""
    listed = from_json(cell)
    if not pd.api.types.is_list_like(listed):
        return []
    return [flat(each) for each in listed if isinstance(each, dict)]


def named_by_operator(table: Table) -> pd.Series:
    """A site with no name goes by its operator and its town, if the register has both."""
    names, operator, town = (texts(table, name) for name in ("name", "operator", "town"))
    operator = texts(table, "brand").where(texts(table, "brand") != "", operator)
    return names.mask((names == "") & (operator != "") & (town != ""), operator + ", " + town)


def result(table: Table, plugs: list[Any], **columns: Any) -> pd.DataFrame:
    return pd.DataFrame({"plugs": pd.Series(plugs, table.frame.index, object), **columns})
