"""From the open sites to the audit before and after."""

import pandas as pd

from chargeplan.core.arrays import Flags
from chargeplan.io.account import percent
from chargeplan.network.model import station_columns
from chargeplan.studies.result import Plan
from chargeplan.studies.spacing.gaps import gap_table
from chargeplan.studies.spacing.problem import Problem

MAX_NAMED = 12  # gaps in a message; the table has all


def make_plan(problem: Problem, solution: Flags) -> Plan:
    network, budget = problem.network, problem.settings.budget
    stations = (
        station_columns(network.nodes)
        .assign(existing=problem.existing, upgrade=problem.upgrade, cost=problem.cost)[solution]
        .reset_index(drop=True)
    )
    if problem.stalls.any():  # for a sizing run that builds on this one
        stations["stalls"] = problem.stalls[solution]
    before, after = (
        gap_table(problem, problem.existing, "before"),
        gap_table(problem, solution, "after"),
    )
    links = network.edges[["from", "to", "length"]].assign(
        complies_before=problem.complies(problem.existing),
        complies_after=problem.complies(solution),
    )
    measures = {
        "road_km": problem.km.sum(),
        "stations_counted": int(problem.existing.sum()),
        "compliant_share_before": problem.share(problem.existing),
        "gaps_before": len(before),
        "longest_gap_km": before["length"].max(),
        "stations_built": int((~stations["existing"] & ~stations["upgrade"]).sum()),
        "stations_upgraded": int(stations["upgrade"].sum()),
        "cost": stations["cost"].sum(),
        "compliant_share_after": problem.share(solution),
        "gaps_after": len(after),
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
        remark=" ".join(_remarks(problem, after)),
        fixed=0.0 if budget is None else float(problem.km @ links["complies_before"]),
    )


def _remarks(problem: Problem, after: pd.DataFrame) -> list[str]:
    settings, edges, said = problem.settings, problem.network.edges, []
    if len(after) and settings.budget is None and not problem.wanted_share:
        said.append(f"No candidate can close {gap_names(after)}.")
    if not settings.turns and (unnamed := problem.km @ edges["route"].fillna("").eq("")):
        share = percent(unnamed / problem.km.sum())
        said.append(f"The links with no route ({share} of the km) are taken to be one route.")
    if "trucks" in (settings.rule or "") and problem.existing.any():
        said.append(
            f"{problem.existing.sum():,} existing sites count by their power alone. The law counts only"
            " those that are meant for trucks, so keep only such sites in `existing`."
        )
    unseen = problem.complies(problem.existing) & (problem.km > settings.terms.max_km * (1 + 1e-9))
    if unseen.any():
        said.append(
            f"{unseen.sum():,} links are longer than `max_km` but count as complying, since there is a"
            " shorter way between their ends. `site_every_km` brings them under the rule."
        )
    return said


def gap_names(gaps: pd.DataFrame) -> str:
    names = [
        f"from {gap.from_name} to {gap.to_name} ({gap.length:,.2f} km)"
        for gap in gaps[:MAX_NAMED].itertuples()
    ]
    if len(gaps) > MAX_NAMED:
        names.append(f"{len(gaps) - MAX_NAMED:,} more, which the table `gaps` lists")
    return f"the gap {names[0]}" if len(gaps) == 1 else f"{len(gaps):,} gaps: {'; '.join(names)}"
