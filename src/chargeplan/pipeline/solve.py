"""The solve stage: a batch of one study's scenarios."""

from functools import cache, partial
from typing import Any

from chargeplan import studies
from chargeplan.io.store import Tables
from chargeplan.pipeline.supervise import supervised
from chargeplan.solver.progress import Progress
from chargeplan.studies.result import Result
from chargeplan.studies.tabulate import stack_results


def solve_tables(settings: Any, **inputs: Any) -> Tables:
    study = studies.find(settings.study)
    scenarios = [study.settings(**values) for values in settings.scenarios.values()]
    shared = cache(lambda: study.with_groundwork(scenarios[0], inputs))

    def solve(at: int) -> Result:
        Progress.subject = study.name + f", {at + 1} of {len(scenarios)}" * (len(scenarios) > 1)
        return study.solve(scenarios[at], shared())

    solves = [(partial(solve, at), s.solver.max_seconds) for at, s in enumerate(scenarios)]
    return stack_results(study, dict(zip(settings.scenarios, supervised(solves))))
