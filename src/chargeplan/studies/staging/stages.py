"""The staging study's place in the workflow."""

from chargeplan.network.stages import demand_stage, network_stage
from chargeplan.stage import Stage
from chargeplan.studies.staging.settings import METHODS, TABLES, Settings
from chargeplan.studies.study import Networks, Study


def _inputs(settings: Settings, networks: Networks) -> dict[str, Stage]:
    network = network_stage(networks(settings.network))
    inputs = {"network": network, "demand": demand_stage(settings.demand, settings.seed, network)}
    return inputs | {
        "paths": Stage("paths", "chargeplan.studies.staging.prepare:path_tables", {}, inputs)
    }


def _quick(settings: Settings, networks: Networks) -> bool:
    return settings.method == "auto" and bool(networks(settings.network).builtin)


STUDY = Study("staging", Settings, METHODS, tuple(TABLES), _inputs, _quick)
