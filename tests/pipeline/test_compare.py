"""The comparison with the papers."""

import pandas as pd
import pytest

from chargeplan import studies
from chargeplan.core.paths import RESOURCES, ROOT
from chargeplan.io.stores import Memory
from chargeplan.io.yaml_file import read_yaml
from chargeplan.pipeline.compare import compare
from chargeplan.pipeline.config import load_config
from chargeplan.pipeline.published import paper
from chargeplan.report.view import RunView


def finished(config, **columns):
    """A config's runs, as if each had ended with these summary columns."""
    for run in load_config(config).runs.values():
        scenarios = [scenario.name for scenario in run.scenarios]
        measures = dict.fromkeys(studies.find(run.study).measures, 1.0)
        summary = {"scenario": scenarios, "status": "optimal", "objective": 1.0, "gap": 0.0}
        yield RunView(run, {"summary": pd.DataFrame(summary | measures | columns)}, Memory())


def test_verdicts_on_other_data(folder):
    run = {
        "study": "overstay",
        "sessions": {"synthetic": 40},
        "sweep": {"interchange_price": [0.3, 0.1, 0.05]},
    }
    rows = compare(
        finished({"runs": {"a": run}}, saving=[0.2, 0.1, -0.1], status="feasible", gap=[0, 0, 0.02])
    )
    assert list(rows["verdict"]) == ["matches", "same trend", "differs"]
    assert set(rows["data"]) == {"synthetic"}
    assert rows["why"][0] == ""
    assert rows["why"][2].endswith("proven only to within 2.0%.")


def test_an_interval_stands_beside_its_figure(folder):
    run = {"study": "pricing", "sessions": {"dataset": "calpoly"}, "baseline": "recorded"}
    rows = compare(finished({"runs": {"a": run}}, overstay_change=-0.5, overstay_change_error=0.02))
    assert rows.loc[0, ["published", "ours", "ours_error"]].tolist() == [-0.4108, -0.5, 0.02]


def test_a_change_is_measured_from_its_own_base(folder):
    run = {
        "study": "fixed_routes",
        "stops": {"synthetic": 6},
        "between_clusters_only": True,
        "sweep": {"charger_cost_factor": [1, 0.5, 0.2]},
    }
    rows = compare(finished({"runs": {"a": run}}, objective=[200, 1, 180]))
    assert rows[["published", "ours", "verdict"]].to_numpy().tolist() == [
        [-0.25, -0.1, "same trend"]
    ]


@pytest.mark.parametrize(
    ("networks", "changes", "rows"),
    [
        ({"mine": {"builtin": "n25"}}, {"network": "mine"}, 1),
        ({"n25": {"edges": str(RESOURCES / "networks" / "sioux_falls_edges.csv")}}, {}, 0),
        ({}, {"top_trips": 5}, 0),
        ({}, {"method": "milp", "seed": 4}, 1),
    ],
)
def test_only_the_published_case_is_compared(folder, networks, changes, rows):
    run = {
        "study": "corridor",
        "network": "n25",
        "model": "set_cover",
        "range": 10,
        "detour": 0,
    } | changes
    found = compare(finished({"networks": networks, "runs": {"a": run}}, stations_built=16))
    assert list(found["why"]) == ["No cause is on record."] * rows


def test_the_shipped_configs_repeat_every_published_figure(folder):
    configs = (read_yaml(ROOT / "config" / f"{name}.yaml") for name in ("config", "paper"))
    compared = {figure for config in configs for figure in compare(finished(config))["figure"]}
    assert compared == {figure.name for name in studies.NAMES for figure in paper(name).figures}


@pytest.mark.parametrize(("drawn", "cause"), [([6, 9, 7], "shown"), ([5, 7, 6], "not shown")])
def test_other_draws_give_a_range_and_leave_the_verdict(folder, drawn, cause):
    run = {"study": "sizing", "network": "n25", "range": 15, "detour": 0}  # 8 are printed
    (one,) = finished({"runs": {"one": run}}, stations_built=7)
    many = finished({"runs": {"many": run | {"sweep": {"seed": [1, 2, 3]}}}}, stations_built=drawn)
    (row,) = compare([*many, one]).to_dict("records")
    assert (row["run"], row["ours"], row["verdict"], row["cause"]) == ("one", 7, "differs", cause)
    assert (row["trial_values"], row["trial_low"], row["trial_high"]) == (3, min(drawn), max(drawn))
    assert compare([one])[["cause", "trial"]].to_numpy().tolist() == [["likely", ""]]


def test_a_drawn_change_is_measured_within_its_own_draw(folder):
    def run(prefix, **sweep):
        places = [{"builtin": f"{prefix}eight_node{end}"} for end in ("", "_windows")]
        return {"study": "fleet_game", "whole_steps": True, "sweep": sweep | {"places": places}}

    ours = finished({"runs": {"a": run("")}}, fleet_cost=[100, 100])
    drawn = finished({"runs": {"b": run("drawn_", seed=[1, 2])}}, fleet_cost=[100, 110, 200, 240])
    row = compare([*ours, *drawn]).set_index("published").loc[0.138]
    assert [row["ours"], row["trial_low"], row["trial_high"]] == pytest.approx([0, 0.1, 0.2])
    assert row["cause"] == "shown"


@pytest.mark.parametrize(("changed", "cause"), [(-0.2, "shown"), (-0.9, "shown"), (0, "not shown")])
def test_one_changed_setting_must_remove_half_of_the_difference(folder, changed, cause):
    run = {"study": "pricing", "sessions": {"dataset": "calpoly"}, "baseline": "recorded"}
    run["sweep"] = {"blocked_cost_per_hour": [0, None]}
    rows = compare(finished({"runs": {"a": run}}, overstay_change=[0.2, changed]))
    assert list(rows["cause"][rows["ours"] == 0.2]) == [cause]  # -0.41 is printed


def test_a_stand_in_is_tried_on_the_papers_own_data(folder):
    data = paper("pricing").data
    ours, theirs = (
        next(finished({"runs": {name: {"study": "pricing", **data[name].settings}}}, peak_change=x))
        for name, x in (("jpl", -0.05), ("calpoly", -0.22))
    )
    row = compare([ours, theirs]).set_index("ours").loc[-0.05]  # -0.246 is printed
    assert (row["why"], row["trial_low"], row["cause"]) == (data["jpl"].why, -0.22, "shown")
