"""Whether a driver can charge at a plug today."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

from chargeplan.io.cells import as_id

PLANNED, CLOSED = "planned or under construction", "out of order or closed"
PRIVATE, NOT_FOR_CARS = "not open to the public", "no charging station for cars"
UNKNOWN = "?"
_CODES = {  # whole cells: P, T and E are the AFDC's, and the numbers Open Charge Map's
    PLANNED: "p|150",
    CLOSED: "t|30|100|200|210|no|non|nein|false",
    "": "e|10|20|50|75|yes|oui|ja|true|1|ok|n a|na|non concerne|",
}
_PLANNED = (
    r"plan|plann\w+|planung|planifi\w+|geplant|propos\w+|(?:under)?constru\w+|im ?bau|(?:im)?aufbau"
    r"|future|coming ?soon|not ?yet|noch nicht|projets?|proyect\w+|prevue?|travaux|permit\w*|pending"
    r"|awaiting|opening|in progress|being (?:built|installed)"
)
_CLOSED = (
    r"out ?of ?(?:order|service|operation|use)|unavailable|inopera\w+|inacti[vf]\w*|inaktiv"
    r"|off ?line|broken|defe[ck]t\w*|fault(?:s|y|ed)?|closed|removed|decommissioned|disused|retired"
    r"|abandon\w+|maintenance|wartung|storung|gestort|stillgelegt|ausser ?betrieb|hors ?service"
    r"|indisponible|panne|fermee?|disabled|down|deactivated|fuera de servicio|cerrad[oa]|repairs?"
    r"|geschlossen|(?:not|non)(?:operational|available|working|active)"
)
_WORKING = (
    r"operati\w+|available|in ?service|in ?use|open|opened|acti[vf]\w*|aktiv|live|on ?line|working"
    r"|exist\w+|charging|occupied|reserved|blocked|(?:in)?betrieb|en ?service|disponible|ouverte?"
    r"|en servicio|verfugbar|functional|commissioned|installed"
)
_NOT = r"not|non|no|nicht|kein\w*|never|pas|formerly"


def fault_of(status: Any) -> str:
    """Why a plug with this status does not count; nothing if it does; or `UNKNOWN`."""
    return _fault(as_id(status))


@lru_cache(maxsize=1000)
def _fault(status: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", status).casefold()
    letters = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    text = " ".join(re.findall(r"[a-z0-9]+", letters))

    def has(words: str) -> bool:
        return bool(re.search(rf"\b(?:{words})\b", text))

    for fault, codes in _CODES.items():
        if re.fullmatch(codes, text) and (text or not status):
            return fault
    if has(rf"(?:{_NOT}) (?:{_CLOSED})"):
        return UNKNOWN
    if has(_CLOSED):
        return CLOSED
    if has(_PLANNED):
        return PLANNED
    if has(_WORKING):
        return CLOSED if has(rf"(?:{_NOT})(?: \w+){{0,2}} (?:{_WORKING})") else ""
    return UNKNOWN
