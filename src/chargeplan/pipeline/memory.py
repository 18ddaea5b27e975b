"""The runner that executes a config in memory."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from chargeplan.core.errors import InputError
from chargeplan.core.run import Scenario
from chargeplan.io.store import Tables
from chargeplan.io.stores import Memory
from chargeplan.io.yaml_file import read_yaml
from chargeplan.network.model import Network
from chargeplan.pipeline.batches import plan_batches
from chargeplan.pipeline.config import MAX_SCENARIOS, load_config
from chargeplan.studies.run_result import RunResult
from chargeplan.studies.tabulate import marked_texts, run_tables


def run(config: str | PathLike[str] | Mapping[str, Any]) -> dict[str, RunResult]:
    """Runs a config in memory, sweeps included, and returns the tables that the workflow would write.

    The scenarios are solved one after another. Nothing is written or cached but public data sets.

    Args:
        config: The path of a YAML config, or a dict with the same keys. A dict may hold a data
            frame wherever it names a table or a layer, and a `Network` under `networks`. Paths in
            either are relative to the working directory.

    Returns:
        Each run's `RunResult`, by the run's name.

    Raises:
        InputError: A setting or an input cannot be used. The message gives its place and the remedy.
        DownloadError: Public data could not be fetched.
        CheckError: A plan failed its independent check, which is a bug.

    Example:
        >>> import chargeplan
        >>> run = {"study": "corridor", "network": "n25", "range": 15, "sweep": {"stations": [4, 5]}}
        >>> results = chargeplan.run({"runs": {"n25": run}})
        >>> results["n25"].summary[["stations", "status"]]
           stations      status
        0         4  infeasible
        1         5     optimal
    """
    source = "the config" if isinstance(config, Mapping) else str(config)
    given = dict(config) if isinstance(config, Mapping) else read_yaml(Path(config).expanduser())
    ready = {}
    if isinstance(networks := given.get("networks"), Mapping):
        ready = {name: roads for name, roads in networks.items() if isinstance(roads, Network)}
        given["networks"] = {name: roads for name, roads in networks.items() if name not in ready}
    loaded = load_config(given, source, ready)
    for message in loaded.broken.values():
        raise InputError(message)
    runs, store = loaded.runs, Memory()
    batches = plan_batches(runs.values(), {}, MAX_SCENARIOS)

    def solved(scenario: Scenario) -> Tables:
        return store.tables(batches[scenario])

    return {
        name: RunResult(each, run_tables(each, solved, store), store, marked_texts(each, solved))
        for name, each in runs.items()
    }
