"""What a user sees and gets."""

import subprocess
import sys

import geopandas as gpd
import pytest

from chargeplan.paths import ROOT
from chargeplan.studies import NAMES
from tests.workflow.project import Project


@pytest.mark.parametrize("study", [name for name in NAMES if name != "corridor"])
def test_each_sample_runs_as_it_is(tmp_path, study):
    project = Project(tmp_path, study)
    project.run()
    assert set(project.table("summary")["status"]) <= {"optimal", "feasible"}
    assert list(tmp_path.glob("results/*/figures/*.png"))


def test_an_unknown_node_gives_one_message(tmp_path):
    project = Project(tmp_path)
    trips = tmp_path / "trips.csv"
    trips.write_text(trips.read_text().replace("Altdorf,Dornau", "Altdorf,Dornua"))
    errors = [line for line in project.run(code=1).splitlines() if " steps (" not in line]
    assert errors == [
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
    assert len(list(results.glob("figures/*.png"))) == 3
    (nodes,) = results.parent.glob("cache/network/*/nodes.parquet")
    assert gpd.read_parquet(nodes).crs.is_geographic
