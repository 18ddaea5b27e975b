"""The corridor study's place in the workflow."""

from chargeplan.network.stages import demand_stage, network_stage
from chargeplan.stage import Stage
from chargeplan.studies.corridor.settings import METHODS, TABLES, Settings
from chargeplan.studies.study import Networks, Study


def _inputs(settings: Settings, networks: Networks) -> dict[str, Stage]:
    network = network_stage(networks(settings.network))
    expanded = Stage(
        "expand",
        "chargeplan.studies.corridor.prepare:expanded_tables",
        settings.model_dump(include={"range", "top_trips"}),
        inputs={
            "network": network,
            "demand": demand_stage(settings.demand, settings.seed, network),
        },
    )
    return {"network": network, "expanded": expanded}


def _quick(settings: Settings, networks: Networks) -> bool:
    network = networks(settings.network)
    return settings.method == "auto" and bool(network.builtin or network.dataset == "ca339")


STUDY = Study("corridor", Settings, METHODS, tuple(TABLES), _inputs, _quick)
