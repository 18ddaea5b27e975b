"""The record of input that a run does not use."""

import math
from collections.abc import Iterable

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.marks import plain
from chargeplan.io.rows import Files, in_files


def set_aside(source: str, items: pd.Series, reason: str, asked: bool = False) -> pd.DataFrame:
    """One row an item. The index of `items` holds their rows in the file, where they have any.

    An item is `asked` to be left out if the settings exclude it, or if it has no need of the plan.
    """
    files, rows = source, items.index
    if isinstance(source, Files) and not rows.hasnans:
        files, rows = in_files(source, rows.to_numpy("int64"))  # type: ignore[assignment]
    return pd.DataFrame(
        {
            "source": pd.Series(files, range(len(items)), "str"),
            "row": pd.array(rows, dtype="Int64"),
            "item": items.astype("str").array,
            "reason": pd.Series(plain(reason), range(len(items)), "str"),
            "asked": asked,
        }
    )


def unnumbered(items: Iterable[str]) -> pd.Series:
    """Items that stand in no row of a file."""
    values = list(items)
    return pd.Series(values, pd.array([None] * len(values), dtype="Int64"), "str")


def gather(parts: Iterable[pd.DataFrame] = ()) -> pd.DataFrame:
    return pd.concat([set_aside("", unnumbered([]), ""), *parts], ignore_index=True)


def refuse_heavy_loss(
    aside: pd.DataFrame, kept: int, source: str, noun: str, allowed: float
) -> None:
    """A plan for the small part of a table that is left would mislead."""
    lost = aside["reason"][~aside["asked"]]
    if len(lost) > allowed * (len(lost) + kept):
        reason, count = next(iter(lost.value_counts().items()))
        share = math.ceil(100 * len(lost) / (len(lost) + kept)) / 100
        raise InputError(
            f"{source}: {len(lost):,} of {len(lost) + kept:,} {noun} would be set aside. The commonest"
            f" cause is {reason} ({count:,}). `chargeplan inspect` shows how the file is read. To plan"
            f" with the rest, set `max_set_aside: {share:g}`."
        )
