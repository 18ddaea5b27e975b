"""The columns that any table of sites may have."""

from chargeplan.io.table import Column

_LIMITS = ("power_limit", "max_power", "grid", "connection", "grid_connection", "capacity", "limit")
MAX_KW = Column(
    "max_kw",
    "number",
    required=False,
    aliases=("power_kw", "max_power", "power_limit", *(f"{name}_kw" for name in _LIMITS)),
    minimum=0,
    unit="kW",
    hint=r"kw\b|mw\b|kva\b|power|grid|connection|transformer|capacity|limit",
)
