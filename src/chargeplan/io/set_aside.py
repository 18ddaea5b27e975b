"""The record of input that a run does not use."""

from collections.abc import Iterable

import pandas as pd


def set_aside(source: str, items: pd.Series, reason: str) -> pd.DataFrame:
    """One row an item. The index of `items` holds their rows in the file, where they have any."""
    return pd.DataFrame(
        {
            "source": pd.Series(source, range(len(items)), "str"),
            "row": pd.array(items.index, dtype="Int64"),
            "item": items.astype("str").array,
            "reason": pd.Series(reason, range(len(items)), "str"),
        }
    )


def unnumbered(items: Iterable[str]) -> pd.Series:
    """Items that stand in no row of a file."""
    values = list(items)
    return pd.Series(values, pd.array([None] * len(values), dtype="Int64"), "str")


def gather(parts: Iterable[pd.DataFrame] = ()) -> pd.DataFrame:
    return pd.concat([set_aside("", unnumbered([]), ""), *parts], ignore_index=True)
