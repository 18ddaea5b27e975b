"""Hand-solved cases, the reasons for no plan, and the check."""

from dataclasses import replace

import pandas as pd
import pytest

from chargeplan.errors import CheckError
from chargeplan.network import read_network
from chargeplan.studies.result import Plan
from chargeplan.studies.staging import Settings, solve
from chargeplan.studies.staging.check import Roads, check
from tests.support import drop, edit, network_of


def trips(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "flow"])


def lanes(result):
    return {a + b: flow for a, b, flow in result.tables["lanes"][["from", "to", "flow"]].to_numpy()}


def test_a_one_way_ring_by_hand():
    """From c, the car drives c-a, then the trip a-b, then b-c: the whole ring of 6 km."""
    ring = network_of(
        [("a", "b", 1), ("b", "c", 2), ("c", "a", 3)], directed=True, candidate=[False, False, True]
    )
    result = solve(
        Settings(facilities=1, lane_budget=4.5, travel_weight=0.25), ring, trips(("a", "b", 10))
    )
    assert lanes(result) == {"ab": 10, "ca": 10}
    assert result.objective == 0.25 * 60 + 0.75 * 20


@pytest.mark.parametrize(("order", "via"), [("abcd", "b"), ("acbd", "c")])
def test_ties_follow_the_node_table(order, via):
    square = network_of(
        [("a", "b", 1), ("a", "c", 1), ("b", "d", 1), ("c", "d", 1)],
        order,
        existing=[False, True, True, False],
    )
    result = solve(Settings(facilities=0, lane_budget=99), square, trips(("a", "d", 1)))
    assert set(lanes(result)) == {f"{via}a", f"a{via}", f"{via}d", f"d{via}"}


def test_links_of_no_length_and_zones():
    links = [("a", "b", 0), ("b", "c", 0), ("c", "d", 5), ("a", "z", 1), ("z", "d", 1)]
    network = network_of(links, through=[True] * 4 + [False], candidate=[True] + [False] * 4)
    result = solve(
        Settings(facilities=1, lane_budget=0), network, trips(("b", "d", 1), ("z", "d", 1))
    )
    assert result.measures["total_travel"] == (0 + 5 + 5) + (1 + 1 + 5)


def test_lane_costs_replace_lengths():
    network = network_of([("a", "b", 5), ("b", "c", 1)], candidate=[True, False, False])
    network.edges["lane_cost"] = [1, 9]
    assert set(
        lanes(solve(Settings(facilities=1, lane_budget=2), network, trips(("a", "c", 1))))
    ) == {"ab", "ba"}


def test_the_search_agrees_with_enumeration_on_sioux_falls(monkeypatch):
    network = read_network(builtin="sioux_falls")
    settings = Settings(
        demand={"random": 50}, facilities=3, lane_budget=70, frontier=True, travel_weight=0.1
    )
    enumerated = solve(settings, network)
    monkeypatch.setattr("chargeplan.studies.staging.methods.auto.frontier.MAX_WORK", 0)
    searched = solve(settings, network)
    assert searched.objective == pytest.approx(enumerated.objective)
    pd.testing.assert_frame_equal(
        *(r.tables["frontier"].drop(columns="facilities") for r in (searched, enumerated))
    )


TWO_ISLANDS = [("a", "b", 1), ("c", "d", 1)]


@pytest.mark.parametrize("method", ["auto", "milp", "benders"])
@pytest.mark.parametrize(
    ("candidate", "count", "demand", "reason"),
    [
        (True, 5, [("a", "b", 1)], "`facilities` is 5, but there are only 4 candidate sites"),
        (True, 2, [("a", "c", 1)], "No road leads from a to c"),
        ([True, True, False, False], 1, [("c", "d", 1)], "from any site to trip end c"),
        (True, 1, [("a", "b", 1), ("c", "d", 1)], "some trip end has none in reach"),
        (True, 0, [("a", "b", 1)], "some trip end has none in reach"),
    ],
)
def test_no_plan_has_a_reason(candidate, count, demand, reason, method):
    settings = Settings(facilities=count, lane_budget=1, method=method)
    result = solve(settings, network_of(TWO_ISLANDS, candidate=candidate), trips(*demand))
    assert result.status == "infeasible"
    assert reason in result.reason


@pytest.mark.parametrize(
    ("damage", "other", "complaint"),
    [
        (drop("facilities"), {}, "number of facilities"),
        (edit("facilities", "node", lambda _: "2"), {}, "misstates `x`"),
        (drop("lanes"), {}, "`costs` misstates lane"),
        (
            lambda plan: replace(plan, measures=plan.measures | {"lane_travel": 0}),
            {},
            "km on lanes",
        ),
        (edit("lanes", "to", lambda _: "20"), {}, "on no link"),
        (lambda plan: replace(plan, objective=plan.objective - 1), {}, "its objective"),
        (lambda plan: plan, {"lane_budget": 20}, "over the budget"),
    ],
)
def test_the_check_rejects_a_damaged_plan(damage, other, complaint):
    network, demand = read_network(builtin="sioux_falls"), trips(("1", "20", 3), ("13", "7", 2))
    settings = Settings(facilities=2, lane_budget=30)
    result = solve(settings, network, demand)
    plan = damage(Plan(result.objective, result.measures, result.tables))
    with pytest.raises(CheckError, match=complaint):
        check(Roads(network), {"trips": demand}, settings.model_copy(update=other), plan)


def test_yearly_flows_that_are_all_on_lanes():
    network = network_of([(node, node + 1, 20.1 + 7.3 * node) for node in range(7)])
    demand = trips(
        *((a, b, 1e5 / 3 * (1 + a) + b / 7) for a in range(8) for b in range(8) if a != b)
    )
    result = solve(Settings(facilities=2, lane_budget=1e4, travel_weight=0), network, demand)
    assert (result.status, result.objective) == ("optimal", 0)
