"""The sizing study's place in the workflow."""

from chargeplan.network.stages import demand_stage, network_stage
from chargeplan.stage import Stage
from chargeplan.studies.sizing.settings import METHODS, TABLES, Settings
from chargeplan.studies.study import Networks, Study


def trip_settings(settings: Settings) -> dict[str, float | None]:
    """What decides the trips and their legs."""
    return settings.model_dump(include={"flow_scale", "max_trip_length", "top_trips"}) | {
        "reach": settings.usable_share * settings.range,
        "flow_seed": settings.seed if settings.demand is None else None,
    }


def _inputs(settings: Settings, networks: Networks) -> dict[str, Stage]:
    network = network_stage(networks(settings.network))
    demand = demand_stage(settings.demand, settings.seed, network)
    function = "chargeplan.studies.sizing.prepare:expanded_tables"
    inputs = {"network": network, "demand": demand}
    return {
        "network": network,
        "expanded": Stage("expand", function, trip_settings(settings), inputs),
    }


def _quick(settings: Settings, networks: Networks) -> bool:
    return settings.method == "auto" and bool(networks(settings.network).builtin)


STUDY = Study("sizing", Settings, METHODS, tuple(TABLES), _inputs, _quick)
