"""What the registers call their columns.

The aliases are those of France's IRVE and QualiCharge, Germany's Bundesnetzagentur, the US AFDC,
Open Charge Map and OpenStreetMap.
"""

from dataclasses import replace

from chargeplan.io.table import Column
from chargeplan.network.coordinates import coordinate_columns
from chargeplan.network.readers.roads import COST, UPGRADE_COST

_OTHER_SPELLINGS = {
    "lat": ("consolidated_latitude", "AddressInfo.Latitude", "center.lat", "Ylatitude"),
    "lon": ("consolidated_longitude", "AddressInfo.Longitude", "center.lon", "Xlongitude"),
}
_NAMES = ("station_name", "site_name", "nom_station", "nom", "AddressInfo.Title", "title")
PLACE_COLUMNS = [
    Column("node", required=False, aliases=("node_id",)),
    *(
        replace(column, aliases=(*column.aliases, *_OTHER_SPELLINGS.get(column.name, ())))
        for column in coordinate_columns(lenient=True)
    ),
    Column("name", required=False, aliases=(*_NAMES, "Standortbezeichnung")),
]
CANDIDATE_COLUMNS = [*PLACE_COLUMNS, COST]

_POWERS = ("power", "kw", "max_power_kw", "max_kw", "max_power", "puissance_nominale", "p_max")
_TOTALS = ("total_power_kw", "total_power", "site_kw", "p_cum")
_STATUSES = ("Status Code", "StatusType.Title", "StatusType", "operational_status", "etat_pdc")
_STALLS = (
    "stall_count",
    "capacity",
    "Anzahl Ladepunkte",
    "NumberOfPoints",
    "plugs",
    "plug_count",
    "number_of_plugs",
    "number_of_stalls",
)
REGISTER_COLUMNS = [
    *PLACE_COLUMNS,
    Column(
        "station",
        required=False,
        aliases=("station_id", "site_id", "id_station_itinerance", "id_station"),
    ),
    Column(
        "power_kw",
        required=False,
        aliases=(*_POWERS, "Nennleistung Ladeeinrichtung", "Anschlussleistung"),
        unit="kW",
    ),
    Column(
        "total_kw",
        "number",
        required=False,
        aliases=_TOTALS,
        lenient=True,
        unit="kW",
        usual=(1, 100_000),
        hint=r"(total|site|grid|sum) .*(power|\b[km]?w\b)",
    ),
    UPGRADE_COST,
    Column("status", required=False, aliases=_STATUSES),
    Column(
        "stalls",
        "number",
        required=False,
        aliases=_STALLS,
        lenient=True,
        hint=r"^(n|no|nr|num|number)?( of)? ?"
        r"(stalls|plugs|ports|chargers|connectors|points|bays|evses)( count)? ?$",
    ),
    # The others are found by their headers alone.
    Column("scenario", required=False, pattern="scenario"),
    Column("position", required=False, pattern="coordonneesxy"),
    Column("operator", required=False, pattern="anzeigenamekarte|betreiber|operator|operateur"),
    Column("town", required=False, pattern="ort|addrcity"),
    Column("plug", required=False, pattern="idpdcitinerance"),
    Column("point_kw", required=False, pattern=r"nennleistungstecker\d+(kw)?|p\d+kw"),
    Column(
        "socket_kw", required=False, pattern=r"(socket\w+|chargingstation|ev\w+power)?output(kw)?"
    ),
    Column("connections", "raw", required=False, pattern="connections"),
    Column("fast_count", "number", required=False, lenient=True, pattern="evdcfast(count|num)"),
    Column("slow_count", "number", required=False, lenient=True, pattern=r"evlevel\devsenum"),
    Column(
        "tag",
        required=False,
        pattern="statustypeid|statustypeisoperational|fueltypecode|access(code)?|usagetype(title|id)"
        "|motorcar|amenity|disused|construction|proposed",
    ),
]
