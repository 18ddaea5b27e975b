"""One scenario from its settings to its result, with nothing cached. Each `solve` calls this."""

from dataclasses import dataclass, replace
from typing import Any

from chargeplan import studies
from chargeplan.core.errors import InputError
from chargeplan.core.notes import Note
from chargeplan.core.review import review
from chargeplan.core.run import Run, Scenario
from chargeplan.core.settings import validate
from chargeplan.io.account import of_notes
from chargeplan.io.set_aside import gather
from chargeplan.io.stores import Memory
from chargeplan.network.model import Network
from chargeplan.studies.result import Result
from chargeplan.studies.run_result import RunResult
from chargeplan.studies.tabulate import run_tables, stack_results

GIVEN = "the network passed in"


@dataclass(frozen=True)
class _Source:
    run: Run
    store: Memory

    def as_run(self, result: Result) -> RunResult:
        solved = stack_results(studies.find(self.run.study), {self.run.scenarios[0].key: result})
        tables = run_tables(self.run, lambda _: solved, self.store)
        return RunResult(self.run, tables, self.store, result._marked)


def solve(name: str, settings: Any, network: Network | None = None, **tables: Any) -> Result:
    """The `network` and the `tables` that are given take the place of those in the settings."""
    study, scenario, store = studies.find(name), bind(name, settings, network, **tables), Memory()
    settings = scenario.settings
    notes = tuple(Note("notice", said) for said in review([settings], None))
    run = Run(name, name, [scenario], glossary=study.glossary, notes=notes)
    of_notes(notes)  # which logs them
    result = study.solve(settings, study.with_groundwork(settings, store.inputs(scenario.inputs)))
    aside = gather(
        store.tables(step)["set_aside"] for step in run.steps if "set_aside" in step.tables
    )
    return replace(result, tables=result.tables | {"set_aside": aside}, _source=_Source(run, store))


def bind(name: str, settings: Any, network: Network | None = None, **tables: Any) -> Scenario:
    study = studies.find(name)
    if not isinstance(settings, study.settings):
        raise InputError(f"The first argument must be `{name}.Settings(...)`.")
    if not isinstance(network, Network | None):
        raise InputError("`network` must come from `read_network` or `from_networkx`.")
    changes = {key: table for key, table in tables.items() if table is not None}
    roads = "travel" if "travel" in study.settings.model_fields else "network"
    if changes:
        unnamed = {"network": None} if network and roads == "network" else {}
        settings = validate(study.settings, dict(settings) | changes | unnamed)
    if network:
        settings = settings.model_copy(update={roads: GIVEN})
    return study.scenario(settings, {GIVEN: network} if network else {})
