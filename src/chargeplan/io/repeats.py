"""Rows that stand twice, as in two downloads that overlap."""

import pandas as pd

from chargeplan.io.raw import WHOLE_ROW
from chargeplan.io.table import Column, Table

REPEAT = "a copy of an earlier row"
_OF_OTHER_THINGS = (
    "station|site|location|garage|evse|charger|chargepoint|chargebox|connector|port|outlet|space|cluster"
    "|user|driver|customer|card|rfid|vehicle|taxi|cab|vendor|ratecode|meter|zone|paid|grid|valid"
)
# A table that is to be searched for repeats is read with these as well.
REPEAT_COLUMNS = [
    Column("id", required=False),
    Column(
        "other id",
        required=False,
        pattern=rf"(?!.*(?:{_OF_OTHER_THINGS}))(.*(id|nr|no|number|nummer|ref|reference|key|pk)\d?|session|transaction)",
    ),
    WHOLE_ROW,
]
_OWN = 0.9  # the share of the different rows that an id must tell apart


def repeats(table: Table, things: str) -> tuple[pd.Series, list[str]]:
    """Marks the later copies, and words the notices. Only an id proves a copy: without one, equal
    rows may be different `things`."""
    frame = table.frame
    equal = frame[WHOLE_ROW.name].duplicated()
    ids, label = _ids(table, frame[~equal])
    copies, said = equal & (ids != ""), []
    if copies.any():
        said.append(
            f"rows that repeat another in every cell, '{label}' included, count once ({copies.sum():,})."
        )
    if (doubtful := equal & ~copies).any():
        said.append(
            f"rows that repeat another in every cell have no id, so they count as different {things}"
            f" ({doubtful.sum():,}). Map an id with `columns: {{id: ...}}`, or remove the copies."
        )
    if (reused := ids[~equal & (ids != "")].duplicated()).any():
        said.append(
            f"rows that share their '{label}' with another but differ in some cell count as"
            f" different {things} ({reused.sum():,}), such as '{ids[reused.idxmax()]}'."
        )
    return copies, [f"{table.name}: {text}" for text in said]


def _ids(table: Table, different: pd.DataFrame) -> tuple[pd.Series, str]:
    for name in table.frame.filter(regex="^id$|^other id:"):
        given = different[name][different[name] != ""]
        if name in table.mapped or (len(given) and given.nunique() >= _OWN * len(given)):
            return table.frame[name], table.labels[name]
    return pd.Series("", table.frame.index, "str"), ""
