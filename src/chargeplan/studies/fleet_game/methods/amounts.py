"""How much a truck takes in each step that it holds."""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.studies.fleet_game.problem import Problem, Route


class Ranking(NamedTuple):
    """The different prices of a kWh, lowest first. Among equal ones the higher fee comes first."""

    rank: Ints  # [station, step]
    price: Floats  # [rank]
    revenue: Floats


def ranking(problem: Problem, fee: float, revenue_weight: float = 0.0) -> Ranking:
    revenue = np.repeat(problem.kwh_revenue(fee), len(problem.price))
    price = (problem.kwh_cost(fee).ravel() - revenue_weight * revenue).round(9).clip(0)
    pairs, rank = np.unique(np.c_[price, -revenue], axis=0, return_inverse=True)
    return Ranking(rank.reshape(-1, len(problem.price)), pairs[:, 0].copy(), -pairs[:, 1])


def with_amounts(problem: Problem, route: Route, rank: Ints) -> Route:
    """The cheapest amounts, without the steps that they leave empty."""
    if problem.settings.whole_steps:
        return route._replace(
            kwh=tuple(float(problem.step_kwh[s]) for s, _ in problem.slots([route]))
        )
    while True:
        taken = _amounts(problem, route, rank)
        if not (empty := [at for at, kwh in taken.items() if kwh <= 1e-9]):
            return route._replace(kwh=tuple(round(kwh, 9) for kwh in taken.values()))
        route = _without_step(problem, route, empty[0])


def _without_step(problem: Problem, route: Route, at: int) -> Route:
    """The truck still passes the station if no other way is as short."""
    before, node, after = [0, *(node for node, _ in route.visits), 0][at : at + 3]
    km = problem.km
    passes = node not in (before, after) and (
        before == after or km[before, after] > km[before, node] + km[node, after] + 1e-9
    )
    return route._replace(
        visits=(*route.visits[:at], *[(node, -1)] * bool(passes), *route.visits[at + 1 :])
    )


def _amounts(problem: Problem, route: Route, rank: Ints) -> dict[int, float]:
    """By visit. Each step offers its energy, as far as the battery could hold it beside cheaper
    offers. The truck buys from the cheapest offer only when a leg needs it."""
    first, kind = problem.customers + 1, problem.vehicles[route.vehicle]
    level, here, taken = float(kind.battery_kwh), 0, [0.0] * len(route.visits)
    offers: list[list[float]] = []  # rank, visit, kWh
    for at, (node, step) in enumerate([*route.visits, (0, -1)]):
        level, here = (
            level - kind.kwh_per_km * (problem.km[here, node] if node != here else 0),
            node,
        )
        for offer in offers:
            bought = min(offer[2], max(-level, 0.0))
            level, offer[2] = level + bought, offer[2] - bought
            taken[int(offer[1])] += bought
        if step >= 0:
            offers = sorted(
                [*offers, [rank[node - first, step], at, problem.step_kwh[node - first]]]
            )
            room = kind.battery_kwh - level
            for offer in offers:
                offer[2] = max(min(offer[2], room), 0.0)
                room -= offer[2]
            offers = [offer for offer in offers if offer[2] > 0]
    return {at: float(taken[at]) for at, (_, step) in enumerate(route.visits) if step >= 0}
