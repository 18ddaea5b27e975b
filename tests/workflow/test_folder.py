"""A working folder as people really treat it: copied, shared, cluttered and cleaned."""

import resource
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pytest

from chargeplan.core.paths import ROOT
from chargeplan.pipeline import folder as results_folder
from tests.workflow.project import Project

pytestmark = [pytest.mark.slow, pytest.mark.thorough]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Among files that would hide the standard library's."""
    project = Project(tmp_path_factory.mktemp("finished"))
    for name in ("csv", "random", "yaml", "numpy"):
        (project.folder / f"{name}.py").write_text("raise SystemExit('a script of the user')")
    project.config["runs"]["corridor"]["sweep"] = {"stations": [6]}
    done = project.command("chargeplan", "run", "config.yaml")
    assert done.returncode == 0, done.stderr
    return project


@pytest.fixture
def copy(finished, tmp_path):
    """Without its hidden files, as a zip or a sync leaves it."""
    project = Project(tmp_path)
    shutil.copytree(
        finished.folder, tmp_path, ignore=shutil.ignore_patterns(".*"), dirs_exist_ok=True
    )
    project.config["runs"]["corridor"]["sweep"] = {"stations": [6]}
    return project


@pytest.mark.parametrize("command", ["chargeplan", "snakemake"])
def test_a_copy_without_snakemakes_metadata_follows_its_config(copy, finished, command):
    copy.config["runs"]["corridor"]["range"] = 100
    report = (copy.folder / "results" / "report.html").read_text()
    if command == "snakemake":
        assert copy.snakemake().returncode == 0
    else:
        copy.run()
    assert not copy.table("summary")["objective"].equals(finished.table("summary")["objective"])
    assert (copy.folder / "results" / "report.html").read_text() != report
    copy.config["runs"]["corridor"]["range"] = 200  # whose plan is in the cache, and is older
    assert set(copy.pending()) == {"tabulate_corridor", "draw_figures", "write_report"}


def test_a_layer_that_is_open_elsewhere_shows_the_new_stations(copy):
    file = copy.folder / "results" / "corridor" / "plan.gpkg"
    layer = gpd.list_layers(file)["name"][0]
    with closing(sqlite3.connect(file)) as open_elsewhere:
        open_elsewhere.executescript(f'PRAGMA journal_mode=WAL; DELETE FROM "{layer}"; VACUUM')
        assert file.with_name("plan.gpkg-wal").stat().st_size
        copy.config["runs"]["corridor"]["sweep"] = {"stations": [4]}
        copy.run()
        assert not file.with_name("plan.gpkg-wal").exists()
        assert (
            len(gpd.read_file(file, layer="stations")) == len(copy.table("stations")) == 4 + 1
        )  # one exists


@pytest.mark.parametrize(
    ("trips", "message"),
    [("bad.csv", "is not a node of the network"), ("absent.csv", "absent.csv")],
)
def test_a_bad_run_leaves_the_good_one_in_the_report(copy, trips, message):
    (copy.folder / "bad.csv").write_text("origin,destination,flow\nAltdorf,<b>Nowhere,1\n")
    runs, results = copy.config["runs"], copy.folder / "results"
    runs["good"] = dict(runs["corridor"])
    runs["corridor"]["demand"] = trips
    if trips == "bad.csv":
        said = copy.run(code=1)
    else:
        done = copy.snakemake()
        said = done.stderr
        assert done.returncode == 1
    report = (results / "report.html").read_text()
    assert message in said
    assert message in report
    assert "<b>Nowhere" not in report
    assert "good: " in said
    assert report.count('<section id="run') == 1
    assert not (results / "corridor" / "summary.csv").exists()
    assert (results / "corridor" / "outdated" / "summary.csv").exists()
    runs["corridor"] = runs["good"]
    copy.run()
    assert "This run failed" not in (results / "report.html").read_text()
    assert not (results / "corridor" / "outdated").exists()


def test_a_second_run_waits_for_the_first(copy):
    copy.config["runs"]["corridor"]["sweep"] = {"stations": [5]}
    with results_folder.lock(copy.folder / "results"):
        runs = [copy.start(), copy.start()]
        assert all("Another run is using" in run.stdout.readline() for run in runs)
    said = [run.communicate()[0] for run in runs]
    assert [run.returncode for run in runs] == [0, 0], said
    assert list(copy.table("summary")["stations"]) == [5]


def test_clean_removes_only_what_the_config_no_longer_needs(copy):
    results = copy.folder / "results"
    kept = [
        results / name
        for name in (
            "cache/download/0123456789abcdef/ways.parquet",
            "cache/fetch/a.csv",
            "corridor/notes.csv",
        )
    ]
    for file in kept:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("not ours to remove")
    copy.config["runs"] = {"renamed": copy.config["runs"]["corridor"] | {"range": 210}}
    copy.run()
    before = set(results.rglob("*"))
    assert "corridor/summary.csv" in copy.command("chargeplan", "clean", "config.yaml", "-n").stdout
    assert set(results.rglob("*")) == before
    assert "Removed" in copy.command("chargeplan", "clean", "config.yaml").stdout
    assert all(file.exists() for file in kept)
    assert [file.name for file in (results / "corridor").iterdir()] == ["notes.csv"]
    assert len(list(results.glob("cache/solve_corridor/*"))) == 1
    assert copy.pending() == {}


def texts(folder):
    return {file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_what_the_user_added_or_edited_outlives_a_forced_run(copy):
    folder = copy.folder / "results" / "corridor"
    mine = ["figures/annotated.png", "stations.csv", "plan.xlsx", "../report.html", "mine.parquet"]
    for name in mine:
        (folder / name).write_text(f"my {name}")
    (folder / "plan.gpkg").unlink()
    said = copy.run("--forcerun", "draw_figures")
    assert f"Kept in {Path('results', 'corridor', 'kept')}" in said
    assert {f"my {name}".encode() for name in mine} <= texts(folder.parent)
    assert (folder / "figures" / "annotated.png").exists()
    assert (folder / "plan.gpkg").exists()
    assert not (folder / "outdated").exists()
    (folder / "plan.xlsx").unlink()
    assert set(copy.pending()) == {"tabulate_corridor", "draw_figures", "write_report"}
    (folder / "routes.csv").write_text("my routes")
    copy.run("--delete-all-output")
    assert {b"my routes", b"my figures/annotated.png"} <= texts(folder)
    assert not (folder / "summary.csv").exists()


def test_results_never_replace_an_input(copy):
    (copy.folder / "corridor").mkdir()
    shutil.move(copy.folder / "trips.csv", trips := copy.folder / "corridor" / "routes.csv")
    copy.config["results"] = "."
    copy.config["runs"]["corridor"]["demand"] = "corridor/routes.csv"
    before = trips.read_bytes()
    assert "routes.csv is an input" in copy.run(code=1)
    assert texts(trips.parent) == {before}


def test_commands_without_a_config_leave_another_configs_results(copy):
    before = texts(copy.folder / "results" / "corridor")
    for words in (
        ["chargeplan", "clean"],
        ["chargeplan", "run"],
        ["snakemake", "-s", ROOT / "Snakefile", "-c1"],
    ):
        done = copy.command(*words)
        assert done.returncode == 1
        assert "holds the results of config.yaml" in done.stderr
    assert texts(copy.folder / "results" / "corridor") == before


def test_a_full_disk_leaves_all_the_results_in_outdated(copy):
    folder = copy.folder / "results" / "corridor"
    copy.run()  # the copy lacks its hidden files
    before = {file.name for file in folder.iterdir()}
    copy.config["runs"]["corridor"]["sweep"] = {"stations": [5]}
    process = copy.start(
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60_000,) * 2)
    )
    said = process.communicate()[0]
    assert "could not be written for want of space" in said
    assert "Traceback" not in said
    assert [file.name for file in folder.iterdir()] == ["outdated"]
    assert {file.name for file in (folder / "outdated").iterdir()} == before
