"""From the open sites to the audit before and after."""

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags
from chargeplan.core.marks import KM, distance
from chargeplan.equipment.costs import of_stations
from chargeplan.io.account import percent
from chargeplan.network.model import station_columns
from chargeplan.network.naming import marked_name
from chargeplan.network.registers.plugs import FAST_KW
from chargeplan.siting.spacing.drives import far_ends
from chargeplan.siting.spacing.problem import Problem
from chargeplan.studies.result import Plan
from chargeplan.studies.spacing.gaps import gap_table

MAX_NAMED = 12  # gaps in a message; the table has all


def make_plan(problem: Problem, solution: Flags) -> Plan:
    network, budget = problem.network, problem.settings.budget
    stations = (
        station_columns(network.nodes)
        .assign(existing=problem.existing, upgrade=problem.upgrade, cost=problem.cost)[solution]
        .reset_index(drop=True)
    )
    terms, new = problem.settings.terms, stations[~stations["existing"]]
    # These two are for a sizing run that builds on this one.
    asked = terms.plugs * (terms.plug_kw >= FAST_KW if terms.plug_kw else terms.plugs > 1)
    if (stalls := np.maximum(problem.stalls, asked * problem.existing)).any():
        stations["stalls"] = stalls[solution]
    if asked:
        stations["min_stalls"] = asked
    far = far_ends(problem.parts, solution[problem.host], problem.ends, _end_limit(problem))
    due = max(terms.total_kw, terms.plugs * terms.plug_kw) or np.nan
    stations["connection_kw"] = np.where(problem.existing, problem.existing_kw, due)[solution]
    before, after = (
        gap_table(problem, problem.existing, "before"),
        gap_table(problem, solution, "after"),
    )
    links = network.edges[["from", "to", "length"]].assign(
        complies_before=problem.complies(problem.existing),
        complies_after=problem.complies(solution),
        road=problem.road + 1,
    )
    measures = {
        "road_km": problem.km.sum(),
        "stations_counted": int(problem.existing.sum()),
        "stations_assumed": problem.assumed,
        "compliant_share_before": problem.share(problem.existing),
        "gaps_before": len(before),
        "longest_gap_km": before["length"].max(),
        "stations_built": int((~stations["existing"] & ~stations["upgrade"]).sum()),
        "stations_upgraded": int(stations["upgrade"].sum()),
        "cost": stations["cost"].sum(),
        "compliant_share_after": problem.share(solution),
        "gaps_after": len(after),
        "far_ends": len(far),
    }
    return Plan(
        float(measures["cost"] if budget is None else problem.km @ links["complies_after"]),
        measures,
        {
            "stations": stations,
            "gaps": pd.concat([before, after], ignore_index=True),
            "links": links,
        },
        maximised=budget is not None,
        remark=" ".join(_remarks(problem, after, len(far))),
        fixed=float(
            problem.cost @ problem.required
            if budget is None
            else problem.km @ problem.complies(problem.existing | problem.required)
        ),
    ).with_costs(of_stations(new, new["cost"], problem.settings))


def _end_limit(problem: Problem) -> float:
    """Two networks keep the rule across their border if each has a station within half of it."""
    return problem.settings.terms.end_km or problem.settings.terms.max_km / 2


def _remarks(problem: Problem, after: pd.DataFrame, far: int) -> list[str]:
    settings, edges, said = problem.settings, problem.network.edges, []
    terms, wanted = settings.terms, problem.wanted_share
    if len(after) and settings.budget is None and wanted is None:
        said.append(f"No candidate can close {gap_names(after)}.")
    if settings.budget is None and wanted is not None and wanted < terms.min_share:
        said.append(
            f"The rule asks for {percent(terms.min_share)}, which the candidates cannot reach."
        )
    if far and not terms.end_km and not terms.between_pools:
        said.append(
            f"{far:,} of the {problem.ends.sum():,} ends of the roads {'is' if far == 1 else 'are'} more"
            f" than {distance(round(_end_limit(problem), 1))} from a station, so a drive that goes on"
            " beyond may break the rule. `end_km` limits that distance."
        )
    if not settings.turns and (
        unnamed := problem.km
        @ edges["route"].fillna("").eq("").groupby(problem.road).transform("all")
    ):
        share = percent(unnamed / problem.km.sum())
        said.append(f"The links with no route ({share} of the {KM}) are taken to be one route.")
    if "trucks" in (settings.rule or "") and problem.existing.any():
        said.append(
            f"{problem.existing.sum():,} existing sites count by their power alone. The law counts only"
            " those that are meant for trucks, so keep only such sites in `existing`."
        )
    unseen = problem.complies(problem.existing) & (problem.km > settings.terms.max_km * (1 + 1e-9))
    if unseen.any() and not terms.between_pools:
        said.append(
            f"{unseen.sum():,} links are longer than `max_km` but count as complying, since there is a"
            " shorter way between their ends. `site_every_km` brings them under the rule."
        )
    return said


def gap_names(gaps: pd.DataFrame) -> str:
    names = [
        f"from {marked_name(gap.from_name)} to {marked_name(gap.to_name)} ({distance(gap.length, ',.2f')})"
        for gap in gaps[:MAX_NAMED].itertuples()
    ]
    if len(gaps) > MAX_NAMED:
        names.append(f"{len(gaps) - MAX_NAMED:,} more, which the table `gaps` lists")
    return f"the gap {names[0]}" if len(gaps) == 1 else f"{len(gaps):,} gaps: {'; '.join(names)}"
