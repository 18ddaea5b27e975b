"""What a user sees and gets."""

import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

import geopandas as gpd
import pytest

import chargeplan
from chargeplan.core.paths import ROOT
from chargeplan.studies import NAMES
from tests.support import assert_same
from tests.workflow.project import Project

pytestmark = pytest.mark.slow


@pytest.mark.thorough
@pytest.mark.parametrize("study", NAMES)
def test_each_sample_runs_as_it_is_and_alike_in_memory(tmp_path, folder, study):
    project = Project(tmp_path, study)
    said = project.run()
    assert len(said.splitlines()) <= 8
    (quoted,) = re.findall(r"(?m)^> (.*)", (ROOT / "docs" / f"{study}.md").read_text("utf-8"))
    assert quoted in said
    statuses = set(project.table("summary")["status"])
    assert (
        statuses <= {"optimal", "feasible"} or study == "corridor"
    )  # which shows one with too few
    assert list(tmp_path.glob("results/*/figures/*.png"))
    for name, run in chargeplan.run("config.yaml").items():
        files = {file.stem for file in tmp_path.glob(f"results/{name}/*.parquet")}
        assert files == set(run.tables)
        for table, frame in run.tables.items():
            assert_same(frame, project.table(table, name))
        assert run.plot().get_suptitle()


def test_an_unknown_node_gives_one_message(tmp_path):
    project = Project(tmp_path)
    trips = tmp_path / "trips.csv"
    trips.write_text(trips.read_text().replace("Altdorf,Dornau", "Altdorf,Dornua"))
    assert project.run(code=1).splitlines() == [
        "Error: trips.csv, row 3, column 'destination': 'Dornua' is not a node of the network."
        " Did you mean 'Dornau'?"
    ]


def test_snakemake_itself_names_a_misspelt_key(tmp_path):
    (tmp_path / "my.yaml").write_text("runs: {a: {study: corridor, network: n25, rnage: 10}}")
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        ROOT / "Snakefile",
        "-c1",
        "--configfile",
        "my.yaml",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "my.yaml: runs.a: unknown setting 'rnage'. Did you mean 'range'?" in done.stderr
    assert "Traceback" not in done.stderr


def test_results_with_awkward_names_and_an_infeasible_scenario(tmp_path):
    project = Project(tmp_path / "my plans (2)")
    name = "=<b>x</b>$^$../"
    for file in project.folder.glob("*.csv"):
        file.write_text(file.read_text().replace("Altdorf", name))
    run = project.config["runs"].pop("corridor")
    project.config["runs"]["Süd & Ost's plan"] = run | {
        "scenarios_per_job": 9,
        "sweep": {"stations": [0, 11]},
    }
    assert "are needed" in project.run()
    summary, results = project.table("summary"), project.folder / "results" / "Süd & Ost's plan"
    assert list(summary["status"]) == ["infeasible", "optimal"]
    assert list(summary)[:9] == [
        "scenario",
        "stations",
        "method",
        "status",
        "objective",
        "bound",
        "gap",
        "seconds",
        "reason",
    ]
    stations = gpd.read_file(results / "plan.gpkg", layer="stations").set_index("node")
    assert stations.crs == "EPSG:4326"
    assert stations.geometry[name].coords[0] == (8.0, 50.0)
    assert len(gpd.read_file(results / "plan.gpkg", layer="routes")) == summary["trips"][1]
    assert f",'{name}," in (results / "stations.csv").read_text()
    page = (results.parent / "report.html").read_text()
    assert "<b>x" not in page
    assert "&lt;b&gt;x" in page
    assert "shorter than the range of 200 km" in page
    assert len(project.table("set_aside")) + summary["trips"][1] == 28
    drawn = ["detour_histogram", "detour_histogram-2", "stations_against_detour", "stations_map"]
    assert sorted(file.stem for file in results.glob("figures/*.png")) == drawn
    assert 'alt="Detours"' in page
    assert "What more stations buy" not in page  # a curve of one point
    (nodes,) = results.parent.glob("cache/read_network/*/nodes.parquet")
    assert gpd.read_parquet(nodes).crs.is_geographic


def test_a_terminal_gets_a_progress_bar_in_place_of_the_lines(tmp_path):
    Project(tmp_path)
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "chargeplan", "run", "config.yaml"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    shown = b""
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=theirs) as process:
        os.close(theirs)
        with suppress(OSError):  # which is how a terminal ends on Linux
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert re.search(rb"[1-7]/8", shown)
    assert b"Build 4 new stations" in shown
    assert b"Finished" not in shown


def test_the_released_rules_are_listed_with_their_descriptions(tmp_path):
    listed = dict(re.findall(r"(?m)^(\w+) \((.+)\)$", Project(tmp_path).run("--list-rules")))
    released = [
        "all",
        "fetch_dataset",
        "download_roads",
        "read_network",
        "build_demand",
        "expand_network",
        "trace_paths",
        "read_stops",
        "cluster_routes",
        "expand_in_time",
        "read_sessions",
        "bound_demand",
        "choose_days",
        "prepare_drivers",
        "read_trips",
        "time_links",
        "match_trips",
        "ease_congestion",
        "read_fuel_mix",
        "draw_figures",
        "write_report",
    ]
    released += [f"{verb}_{study}" for verb in ("solve", "tabulate") for study in NAMES]
    assert set(released) <= set(listed)
    assert listed["expand_network"] == "The long trips, and an arc for each leg within range."


def test_a_run_stops_at_a_named_rule(tmp_path):
    Project(tmp_path).run("--until", "expand_network")
    stages = {folder.name for folder in (tmp_path / "results" / "cache").iterdir()}
    assert stages == {"read_network", "build_demand", "expand_network"}
