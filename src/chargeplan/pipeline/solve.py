"""The solve stage: a batch of one study's scenarios."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from chargeplan import studies
from chargeplan.core.cores import available, using
from chargeplan.io.store import Tables
from chargeplan.pipeline.supervise import supervised
from chargeplan.solver.progress import Progress
from chargeplan.studies.result import Result
from chargeplan.studies.tabulate import stack_results


@dataclass(frozen=True)
class _Batch:
    name: str
    scenarios: list[Any]
    inputs: dict[str, Any]
    cores: int

    @cached_property
    def shared(self) -> dict[str, Any]:
        return studies.find(self.name).with_groundwork(self.scenarios[0], self.inputs)

    def solve(self, at: int) -> Result:
        count = len(self.scenarios)
        Progress.subject = self.name + f", {at + 1} of {count}" * (count > 1)
        with using(self.cores):
            return studies.find(self.name).solve(self.scenarios[at], self.shared)


def solve_tables(settings: Any, **inputs: Any) -> Tables:
    study = studies.find(settings.study)
    scenarios = [study.settings(**values) for values in settings.scenarios.values()]
    batch = _Batch(study.name, scenarios, inputs, available())
    solves = [
        (partial(batch.solve, at), s.solver.max_seconds) for at, s in enumerate(batch.scenarios)
    ]
    return stack_results(study, dict(zip(settings.scenarios, supervised(solves))))
