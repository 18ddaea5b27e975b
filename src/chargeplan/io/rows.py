"""Where a table's row stands, when the table is made of several files."""

from collections.abc import Sequence

import numpy as np

from chargeplan.core.arrays import Ints


class Files(str):
    """The name of such a table. Its row numbers run on from one file to the next."""

    names: Sequence[str]
    offsets: Ints

    @classmethod
    def of(cls, names: Sequence[str], last_rows: Sequence[int]) -> "Files":
        files = cls(", ".join(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} more")
        files.names, files.offsets = names, np.r_[0, np.cumsum(last_rows)[:-1]].astype(np.int64)
        return files


def in_files(name: str, rows: Ints) -> tuple[np.ndarray, Ints]:
    """The file of each of a table's rows, and its number there."""
    if not isinstance(name, Files):
        return np.full(len(rows), str(name), object), rows
    file = (name.offsets.searchsorted(rows) - 1).clip(0)
    return np.array(name.names, object)[file], rows - name.offsets[file]
