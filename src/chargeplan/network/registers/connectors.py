"""The kinds of connector, and the words that registers have for them."""

import re
from typing import Literal

Connector = Literal["ccs", "chademo", "nacs", "mcs", "type1", "type2", "domestic", "other"]
FAST_KINDS, SLOW_KINDS = ("ccs", "chademo", "mcs"), ("type1", "type2", "domestic")
_WORDS = {  # the first that fits holds, since a CCS connector has a Type 1 or 2 in its name
    "ccs": r"ccs|combo",
    "chademo": r"chademo",
    "mcs": r"mcs|j3271|megawatt",
    "nacs": r"nacs|j3400|tesla(?!typ)",
    "type2": r"type?2|62196t2|mennekes",
    "type1": r"type?1|62196t1|j1772",
    "domestic": r"schuko|domestic|nema|type?ef?$|cee7|bs1363",
}


def kind_of(name: str) -> str:
    """Empty where the name tells nothing."""
    word = re.sub(r"[\W_]", "", name.casefold())
    if word in ("", "unknown", "dc", "ac", "na", "none", "nan"):
        return ""
    return next((kind for kind, words in _WORDS.items() if re.search(words, word)), "other")


def kinds_in(cell: str) -> list[str]:
    """Of a list such as `CCS (Type 1), CHAdeMO` or the AFDC's `J1772 J1772COMBO`."""
    names = re.split(r"[;,/|+&]|\s(?=(?i:ccs|chademo|j\d{4}|nacs|nema|tesla))", cell)
    kinds = dict.fromkeys(filter(None, map(kind_of, names)))
    return [kind for kind in kinds if kind != "other"] or list(kinds)
