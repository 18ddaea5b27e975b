"""Whether a driver can charge at a register's row today."""

import re
import unicodedata
from typing import Any

import pandas as pd

from chargeplan.io.cells import as_id

PLANNED, CLOSED = "planned or under construction", "out of order or closed"
PRIVATE, NOT_FOR_CARS = "not open to the public", "no charging station for cars"
UNKNOWN = "?"
_WORDS = {  # the first that fits holds; P, T and E are the AFDC's, and the numbers Open Charge Map's
    PLANNED: r"^(p|150)$|plan(n|ung|if|$)|geplant|propos|construct|imbau|aufbau|future|comingsoon|notyet"
    r"|projet|prevu|travaux|permit|pending",
    CLOSED: r"^(t|30|100|200|210|no|false|0?down)$|outof|^(not|non|nicht)(?!known|concerne)"
    r"|unavail|inoper|inact|inaktiv"
    r"|offline|broken|defe[ck]t|fault|closed|removed|decommission|disused|retired|abandon|maintenance|wartung"
    r"|stor|stillgelegt|ausserbetrieb|horsservice|indisponible|panne|ferme|disabled",
    "": r"^(e|0|10|20|50|75|yes|true|1|ok|na|)$|operati|availab|inservice|inuse|open|activ|aktiv|live|online"
    r"|working|exist|charging|occupied|reserved|blocked|betrieb|enservice|disponible|unknown|inconnu|unbekannt",
}
_TAGS = {  # the values of a column that rule a row out
    "statustypeid": {PLANNED: "150", CLOSED: "30|100|200|210"},
    "statustypeisoperational": {CLOSED: "false"},
    "construction": {PLANNED: "yes|chargingstation"},
    "proposed": {PLANNED: "yes|chargingstation"},
    "disused": {CLOSED: "yes"},
    "amenity": {
        PLANNED: "construction|proposed",
        NOT_FOR_CARS: "(?!chargingstation|fuel|parking).+",
    },
    "fueltypecode": {NOT_FOR_CARS: "(?!elec).+"},
    "motorcar": {NOT_FOR_CARS: "no"},
    "access": {PRIVATE: "private|no"},
    "accesscode": {PRIVATE: "private"},
    "usagetypetitle": {PRIVATE: "privaterestricted.*"},
    "usagetypeid": {PRIVATE: "2"},
}


def _plain(cell: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", as_id(cell).casefold()))


def fault_of(status: Any) -> str:
    """Why a plug with this status does not count; nothing if it does; or `UNKNOWN`."""
    word = _plain(status)
    return next((fault for fault, words in _WORDS.items() if re.search(words, word)), UNKNOWN)


def faults(rows: pd.DataFrame) -> pd.Series:
    """As `fault_of`, for each row by all its columns."""
    found = pd.Series("", rows.index, "str")
    if "status" in rows:
        statuses = rows["status"]
        found = statuses.map({each: fault_of(each) for each in statuses.unique()}).astype("str")
        if statuses.isin(["0", "1", ""]).all():  # a yes or no, and not Open Charge Map's code
            found = found.mask(statuses == "0", CLOSED)
    for tag, rules in _TAGS.items():
        if (cells := rows.get(f"tag:{tag}")) is not None:
            words = cells.map({each: _plain(each) for each in cells.unique()}).astype(object)
            for fault, pattern in rules.items():
                found = found.mask(found.isin(["", UNKNOWN]) & words.str.fullmatch(pattern), fault)
    return found
