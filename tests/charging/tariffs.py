"""A small tariff in OpenEI's form."""

import json
from pathlib import Path

AFTERNOONS = [[0] * 12 + [1] * 6 + [0] * 6] * 12
URDB = {
    "energyratestructure": [[{"rate": 0.1, "unit": "kWh"}], [{"rate": 0.25, "adj": 0.05}]],
    "energyweekdayschedule": AFTERNOONS,
    "energyweekendschedule": [[0] * 24] * 12,
    "flatdemandstructure": [[{"rate": 5}]],
    "flatdemandmonths": [0] * 12,
    "demandratestructure": [[{"rate": 0}], [{"rate": 20}]],
    "demandweekdayschedule": AFTERNOONS,
    "demandweekendschedule": [[0] * 24] * 12,
    "fixedchargefirstmeter": 2,
    "fixedchargeunits": "$/day",
}


def write_urdb(**changes):
    Path("rate.json").write_text(json.dumps({"items": [URDB | changes]}))
    return {"urdb": "rate.json"}
