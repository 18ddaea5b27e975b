"""Good plans without proof: trucks are taken out and put back at their least added cost."""

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.solver.settings import Limits
from chargeplan.studies.fixed_routes.methods.pricing import cheapest
from chargeplan.studies.fixed_routes.methods.pricing.chains import (
    OF_KIND,
    OF_NIGHT,
    OF_SITE,
    Prices,
)
from chargeplan.studies.fixed_routes.problem import Problem, Schedule
from chargeplan.studies.fixed_routes.routes import Route

WORK = 50_000  # linear programs for one truck


class Reinsertion:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.clock = problem, limits.clock
        self.random = np.random.default_rng(limits.seed)

    def complete(
        self, preferred: list[tuple[int, Schedule]], counts: Ints, work: int = WORK
    ) -> list[Schedule] | None:
        """Takes each preferred schedule that fits the chargers, and finds room for the other trucks."""
        problem, plan = self.problem, {}
        usage = problem.usage([])
        for route, schedule in preferred:
            if route not in plan and all(
                usage[place] < counts[place[:2]] for place in problem.held(schedule)
            ):
                plan[route] = schedule
                self._book(usage, schedule, 1)
        rest = [route for route in range(len(problem.routes)) if route not in plan]
        done = self._insert(rest, plan, usage, counts, work)
        return [plan[route] for route in sorted(plan)] if done else None

    def improve(self, schedules: list[Schedule], rounds: int) -> list[Schedule]:
        problem, plan = self.problem, dict(enumerate(schedules))
        usage, cost = problem.usage(schedules), problem.cost(schedules)
        for _ in range(rounds):
            if self.clock.expired:
                break
            trial, trial_usage, routes = dict(plan), usage.copy(), self._neighbours(plan)
            for route in routes:
                self._book(trial_usage, trial.pop(route), -1)
            counts = (usage if self.random.random() < 0.7 else trial_usage).max(axis=2)
            if self._insert(routes, trial, trial_usage, counts):
                objective = problem.cost(list(trial.values()), trial_usage)
                if objective <= cost + 1e-9:
                    plan, usage, cost = trial, trial_usage, objective
        return [plan[route] for route in sorted(plan)]

    def _neighbours(self, plan: dict[int, Schedule]) -> list[int]:
        """A few trucks that charge at about the same time as one of them, in random order."""
        times = np.array([(route, c.start) for route, s in plan.items() for c in s.charges])
        apart = abs((times[:, 1] - self.random.choice(times[:, 1]) + 720) % 1440 - 720)
        near = times[np.argsort(apart + self.random.uniform(0, 40, len(apart))), 0].astype(int)
        return self.random.permutation(
            list(dict.fromkeys(near))[: self.random.integers(2, 7)]
        ).tolist()

    def _book(self, usage: Ints, schedule: Schedule, change: int) -> None:
        for place in self.problem.held(schedule):
            usage[place] += change

    def _insert(
        self,
        routes: list[int],
        plan: dict[int, Schedule],
        usage: Ints,
        counts: Ints,
        work: int = WORK,
    ) -> bool:
        problem = self.problem
        for route in routes:
            counts = np.maximum(counts, usage.max(axis=2))
            prices = self._prices(problem.routes[route], usage, counts)
            found = self._cheapest(problem.routes[route], prices, work)
            if not found:
                return False
            plan[route] = found[0]
            self._book(usage, found[0], 1)
        return True

    def _cheapest(self, route: Route, prices: Prices, work: int) -> list[Schedule]:
        return cheapest(
            route, self.problem.fleet, prices, self.clock.overtime(), np.inf, work=work
        )[0]

    def _prices(self, route: Route, usage: Ints, counts: Ints) -> Prices:
        """A first charger is paid for by the visit, and a further one by each full step."""
        problem = self.problem
        room = problem.max_kw[:, None] - (counts @ problem.power)[:, None] >= problem.power
        charger = np.where(room, problem.charger_cost + 1e-3, np.inf)
        visit = np.zeros((3, *counts.shape))
        visit[OF_KIND] = np.where(counts == 0, charger, 0)
        visit[OF_SITE] = np.where(counts.any(axis=1), 0, problem.site_cost)[:, None]
        full = (usage >= counts[:, :, None]) & (counts > 0)[:, :, None]
        full, visit[OF_NIGHT] = full[:, :, :-1], np.where(full[:, :, -1], charger, 0)
        # What a whole night's charge or a whole peak costs is spread over the steps that it takes.
        fleet, rates = problem.fleet, problem.rates
        steps = np.maximum((route.goal - fleet.start) / fleet.rate / fleet.step, 1)[:, None]
        step = np.where(full, charger[:, :, None] / (steps if route.night else 1), 0)
        load = problem.load(usage)
        for period, cost in zip(rates.periods, rates.kw_cost / 365):
            paid = (counts * problem.power).max(axis=1) * period.all()
            above = load - np.maximum((load * period).max(axis=1), paid)[:, None]
            step += cost * period * (above[:, None] + problem.power[:, None]).clip(0) / steps
        return Prices(visit, step)
