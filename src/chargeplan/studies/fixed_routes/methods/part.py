"""A problem with fewer legs or sites, whose plans are plans of the whole."""

from dataclasses import replace

import numpy as np

from chargeplan.core.arrays import Ints
from chargeplan.studies.fixed_routes.problem import Problem, Schedule
from chargeplan.studies.fixed_routes.routes import Route, within

STRETCHES = 8  # of a route


class Part:
    def __init__(self, whole: Problem, legs: list[Ints], sites: Ints | None = None) -> None:
        self.legs, self.sites = legs, np.arange(whole.shape[0]) if sites is None else sites
        self.problem = replace(
            whole,
            routes=[
                within(route, its_legs, self.sites) for route, its_legs in zip(whole.routes, legs)
            ],
            site_cost=whole.site_cost[self.sites],
            max_kw=whole.max_kw[self.sites],
        )

    def in_whole(self, schedules: list[Schedule]) -> list[Schedule]:
        return [
            s._replace(
                charges=tuple(
                    c._replace(leg=int(legs[c.leg]), site=int(self.sites[c.site]))
                    for c in s.charges
                )
            )
            for s, legs in zip(schedules, self.legs)
        ]


def between_clusters(problem: Problem) -> Part:
    return Part(problem, [np.flatnonzero(route.cut) for route in problem.routes])


def nearest_legs(route: Route, sites: Ints) -> Ints:
    """Its stands and last leg, and in each stretch the leg that passes nearest to one of the sites."""
    driven = np.flatnonzero(route.dwell == 0)
    stretch = (STRETCHES * route.km[driven] / (route.length + 1e-9)).astype(int)
    order = np.lexsort((route.detour[driven][:, sites].min(axis=1), stretch))
    nearest = driven[order[np.unique(stretch[order], return_index=True)[1]]]
    stands = np.flatnonzero((route.dwell > 0) & (route.detour[:, sites] == 0).any(axis=1))
    return np.unique([*nearest, *stands, driven[-1], len(route.km) - 1])
