"""From a design to a plan's tables and measures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.network.model import station_columns
from chargeplan.solver.settings import Limits
from chargeplan.studies.result import Plan
from chargeplan.studies.staging.methods.auto.frontier import Frontier, find_frontier
from chargeplan.studies.staging.methods.designs import arc_flows, fixed_part
from chargeplan.studies.staging.problem import Design, Problem
from chargeplan.studies.staging.settings import Settings


def make_plan(problem: Problem, solution: Design, settings: Settings, limits: Limits) -> Plan:
    fixed = fixed_part(problem.paths, settings.lane_budget, settings.travel_weight)
    plan = replace(_plan(problem, solution, settings.travel_weight), fixed=fixed)
    if not settings.frontier:
        return plan
    frontier = find_frontier(problem, settings.facilities, settings.lane_budget, limits)
    return replace(
        plan,
        tables=plan.tables | {"frontier": _frontier_table(problem, frontier)},
        remark=""
        if frontier.proven
        else "The frontier may lack points. Raise `solver.max_seconds`.",
        supporting=tuple(
            (settings, _plan(problem, d, settings.travel_weight)) for d in frontier.designs
        ),
    )


def _plan(problem: Problem, design: Design, weight: float) -> Plan:
    network, paths, opened = problem.network, problem.paths, np.flatnonzero(design.open)
    nearest, returns = paths.rank[opened].argmin(axis=0), problem.ends["returns"].to_numpy(bool)
    facilities = station_columns(network.nodes.iloc[network.sites[opened]]).assign(
        departures=np.bincount(nearest, paths.weight * ~returns, len(opened)),
        returns=np.bincount(nearest, paths.weight * returns, len(opened)),
    )
    arcs = network.arcs[design.lanes]
    ways = set(zip(arcs["tail"].tolist(), arcs["head"].tolist()))
    lanes = pd.DataFrame(
        {
            "from": arcs["from"].array,
            "to": arcs["to"].array,
            "length": paths.length[design.lanes],
            "cost": paths.cost[design.lanes],
            "flow": arc_flows(paths, opened)[design.lanes],
            "two_way": np.array([way in ways for way in zip(arcs["head"], arcs["tail"])], bool),
        }
    )
    on_lanes = design.travel - design.off_lane
    measures = {
        "trips": len(problem.trips),
        "total_travel": design.travel,
        "lane_travel": on_lanes,
        "lane_share": on_lanes / design.travel if design.travel else 0.0,
        "lane_cost": float(paths.cost @ design.lanes),
        "cuts": np.nan,  # the Benders methods count theirs
    }
    return Plan(design.value(weight), measures, {"facilities": facilities, "lanes": lanes})


def _frontier_table(problem: Problem, frontier: Frontier) -> pd.DataFrame:
    names = problem.network.ids[problem.network.sites]
    return pd.DataFrame(
        {
            "total_travel": design.travel,
            "off_lane_travel": design.off_lane,
            "lane_travel": design.travel - design.off_lane,
            "facilities": list(names[design.open]),
            "supported": frontier.supported(design),
            "proven": frontier.proven,
        }
        for design in frontier.designs
    )
