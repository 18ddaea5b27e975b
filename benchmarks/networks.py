"""python -m benchmarks.networks"""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness import main, measured
from benchmarks.synthetic import road_tables
from chargeplan.network import read_network
from chargeplan.network.demand import build_demand
from chargeplan.siting.long_trips import expand_network
from chargeplan.studies.corridor import Settings


def _expand(folder: Path, spacing: float) -> dict[str, Any]:
    times = [time.perf_counter()]
    network = read_network(
        edges=folder / "e.csv", nodes=folder / "n.csv", candidate_spacing=spacing
    )
    times.append(time.perf_counter())
    trips = build_demand(network, None, 0)["trips"]
    times.append(time.perf_counter())
    expanded = expand_network(Settings(range=300, top_trips=500), network, {"trips": trips})
    times.append(time.perf_counter())
    steps = {name: times[k + 1] - times[k] for k, name in enumerate(("read", "demand", "expand"))}
    sizes = {"candidates": len(network.sites), "trips": len(trips), "arcs": len(expanded["arcs"])}
    return sizes | steps | {"seconds": times[-1] - times[0]}


def scaling() -> None:
    """Synthetic roads on 1,000 km square, thinned to about 1,000 candidates; range 300 km."""
    for count, spacing in ((20_000, 40.5), (60_000, 47), (200_000, 50.5)):
        with tempfile.TemporaryDirectory() as folder:
            for name, table in zip("en", road_tables(count, 1000, seed=0)):
                table.to_csv(Path(folder, f"{name}.csv"), index=False)
            measured(partial(_expand, Path(folder), spacing), nodes=count)


if __name__ == "__main__":
    main(scaling)
