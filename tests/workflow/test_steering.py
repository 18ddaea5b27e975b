"""The workflow as someone who knows Snakemake reads and steers it."""

import io
import re
import shutil
from collections import Counter

import pandas as pd
import pytest
import yaml

from chargeplan.core.paths import ROOT
from chargeplan.pipeline import folder as results_folder
from chargeplan.pipeline.config import load_config
from chargeplan.pipeline.schedule import Schedule
from tests.workflow.project import Project

pytestmark = [pytest.mark.slow, pytest.mark.thorough]

SOUTH = "Süd, West & Ost's plan"
SHOWING = {"tabulate_corridor": 1, "draw_figures": 1, "write_report": 1}


def two_runs(folder):
    """They share the roads and the trips."""
    project = Project(folder)
    run = project.config["runs"].pop("corridor") | {"scenarios_per_job": 1}
    project.config["runs"]["north"] = run | {"sweep": {"stations": [5, 6]}}
    project.config["runs"][SOUTH] = run | {"range": 250, "sweep": {"stations": [6]}}
    return project


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = two_runs(tmp_path_factory.mktemp("finished"))
    said(project)
    return project


@pytest.fixture
def copy(finished, tmp_path):
    project = two_runs(tmp_path)
    shutil.copytree(finished.folder, tmp_path, dirs_exist_ok=True)
    return project


def said(project, *words):
    done = project.snakemake(*words)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def reasons(project, *words):
    """Each job of a dry run that does some work: its rule, its wildcard and its reason."""
    blocks = re.findall(r"(?m)^(?:local)?rule (\w+):\n((?:    .*\n)+)", said(project, "-n", *words))
    jobs = [(rule, dict(re.findall(r"    (\w+): (.*)", block))) for rule, block in blocks]
    return [(rule, job.get("wildcards", ""), job["reason"]) for rule, job in jobs if "log" in job]


def rules(project, *words):
    return Counter(rule for rule, _, _ in reasons(project, *words))


def test_the_graph_and_the_logs_name_the_run_and_the_scenario(finished):
    labels = re.findall(r'label = "(.*?)"', said(finished, "--dag"))
    nodes = {re.sub(r"~[0-9a-f]{16}$", "", label) for label in labels}
    assert {
        r"read_network\njob: north",
        r"solve_corridor\njob: north~stations=5",
        r"solve_corridor\njob: north~stations=6",
        r"solve_corridor\njob: Süd West & Ost s plan~stations=6",
        r"tabulate_corridor\nrun: north",
        r"draw_figures\nof_run: north",
    } <= nodes
    assert (
        len(list(finished.folder.glob("results/logs/solve_corridor/north~stations=5~*.log"))) == 1
    )


def test_a_run_and_each_of_its_stages_have_a_target(finished, tmp_path):
    assert "north/expand_network\n" in said(finished, "--list-target-rules")
    assert rules(finished, "-f", "north/solve_corridor") == {"solve_corridor": 2}
    assert rules(finished, "-R", f"{SOUTH}/expand_network") == SHOWING | {
        "expand_network": 1,
        "solve_corridor": 1,
    }
    assert rules(finished, "-R", "solve_corridor")["solve_corridor"] == 3
    assert rules(finished, "-f", "north")["read_network"] == 1
    fresh = two_runs(tmp_path)
    assert rules(fresh, "--until", "north/expand_network") == dict.fromkeys(
        ("read_network", "build_demand", "expand_network"), 1
    )
    fresh.config["runs"]["all"] = fresh.config["runs"].pop("north")
    assert rules(fresh, "all/all")["draw_figures"] == 1


def test_a_forced_stage_is_computed_again_for_its_run_alone(copy):
    def dates():
        tables = copy.folder.glob("results/cache/solve_corridor/*/summary.parquet")
        return {table.parent.name[:-17]: table.stat().st_mtime_ns for table in tables}

    before = dates()
    said(copy, "-f", "north/solve_corridor")
    again = {job for job, date in dates().items() if date != before[job]}
    assert again == {"north~stations=5", "north~stations=6"}


def test_a_renamed_run_keeps_its_solves_under_the_new_name(copy):
    copy.config["runs"] = {"west": copy.config["runs"]["north"], SOUTH: copy.config["runs"][SOUTH]}
    assert rules(copy) == SHOWING
    assert "rule solve_corridor" not in said(copy)
    assert not list(copy.folder.glob("results/*/*/north~*"))
    assert len(list(copy.folder.glob("results/logs/solve_corridor/west~*.benchmark.tsv"))) == 2
    assert not rules(copy)


def test_each_job_has_its_own_benchmark_and_the_report_sums_them(finished):
    files = sorted(finished.folder.glob("results/logs/**/*.benchmark.tsv"))
    jobs = pd.concat({file.parent.name: pd.read_csv(file, sep="\t") for file in files})
    assert len(files) == sum(rules(finished, "-F").values()) == 12
    # A worker's earlier jobs, the other worker and Snakemake itself would break these bounds.
    assert (jobs["cpu_time"] <= 1.2 * jobs["s"] + 0.2).all()
    assert jobs.loc["expand_network", "max_rss"].between(80, 450).all()
    assert (jobs.loc[["solve_corridor", "figures"], "cpu_time"] > 0).all()
    page = (finished.folder / "results" / "report.html").read_text()
    timing = page[page.index("Where the time went") :]
    total = sum(pd.read_csv(f, sep="\t")["s"][0] for f in files if f.parent.name != "logs")
    (shown,) = re.findall(r"The 11 jobs behind these results took ([\d.]+) s", timing)
    assert float(shown) == pytest.approx(total, abs=0.06)
    assert "<td>solve_corridor</td>" in timing


def test_a_dry_run_says_which_file_or_setting_has_changed(copy):
    trips = copy.folder / "trips.csv"
    text = trips.read_text()
    trips.write_text(text)
    assert not reasons(copy)
    trips.write_text(text + "\n")
    rule, _, reason = reasons(copy)[0]
    assert (rule, reason.split("; ")[-1]) == ("build_demand", "Updated input files: trips.csv")
    trips.write_text(text)
    copy.config["runs"][SOUTH]["range"] = 260
    jobs = reasons(copy)
    assert jobs[0][0] == "expand_network"
    assert jobs[0][2].endswith("Params have changed since last execution: range: 250.0 -> 260.0")
    assert not any("Forced" in reason for _, _, reason in jobs)
    plan = pd.read_csv(io.StringIO(copy.snakemake("--summary").stdout), sep="\t", index_col=0)[
        "plan"
    ]
    assert plan[f"results/{SOUTH}/summary.csv"] == "update pending"
    assert plan["results/north/summary.csv"] == "no update"


def test_snakemakes_own_records_have_the_files_and_the_settings(finished, tmp_path):
    assert re.search(r"build_demand\t.*\t.*trips\.csv", said(finished, "--detailed-summary"))
    metadata = "".join(
        f.read_text() for f in (finished.folder / ".snakemake/metadata").rglob("*") if f.is_file()
    )
    assert "'range': 250.0" in metadata


def test_snakemakes_report_names_the_files_and_settings_behind_a_figure(copy):
    said(copy, "--report", "snakemake.html")
    page = (copy.folder / "snakemake.html").read_text()
    shown = re.findall(r'"wildcards": "([^"]*of_run=north[^"]*)", "params": "(.*?)"}', page)
    assert shown and "comparison.csv" in page
    for _, params in shown:
        assert re.search(r"files=\[[^]]*'trips\.csv'", params)
        assert "'range': 200" in params and "'stations'" not in params


def test_a_job_in_its_own_process_finds_a_run_with_a_comma_in_its_name(copy):
    """That is how a cluster runs each job."""
    table = copy.folder / "results" / SOUTH / "summary.csv"
    table.unlink()
    said(
        copy,
        "--workflow-profile",
        "none",
        "--rerun-triggers",
        "mtime",
        "--",
        f"{SOUTH}/tabulate_corridor",
    )
    assert table.exists()


def test_a_users_file_may_have_braces_or_be_an_earlier_result(copy):
    shutil.copy(copy.folder / "trips.csv", copy.folder / "{trips}.csv")
    copy.config["runs"][SOUTH] |= {"demand": "{trips}.csv", "built": "results/north/stations.csv"}
    assert rules(copy, "-F", f"{SOUTH}/place_stations") == dict.fromkeys(
        ("read_network", "build_demand", "place_stations"), 1
    )


def test_each_cache_folder_has_its_rules_name(finished):
    listed = dict(re.findall(r"(?m)^(\w+) \((.+)\)$", said(finished, "--list-rules")))
    assert "PTEN" in listed["expand_in_time"]
    default_job = finished.command(
        "snakemake", "-s", ROOT / "Snakefile", "-d", "empty", "--summary"
    )
    pairs = set(re.findall(r"(?m)^results/cache/(\w+)/.*?\t.*?\t(.*?)\t", default_job.stdout))
    assert all(rule in (folder, "-") and folder in listed for folder, rule in pairs)
    assert {"expand_in_time", "ease_congestion", "build_demand", "bound_demand"} <= dict(
        pairs
    ).keys()


def test_the_downloads_of_a_release_are_not_made_again(tmp_path):
    project = Project(tmp_path)
    project.config["networks"] = {"town": {"place": "Krems"}}
    project.config["runs"] = {
        "a": {"study": "corridor", "network": "town", "range": 10},
        "b": {"study": "corridor", "network": "ca339", "range": 100},
    }
    steps = Schedule(load_config(project.config)).steps.values()
    (key,) = (step.key for step in steps if step.download)
    datasets = {file for step in steps for file in step.datasets}
    released = [f"download/{key}/{table}.parquet" for table in ("ways", "points")]
    for name in (*released, *(f"fetch/{file}" for file in datasets)):
        (file := tmp_path / "results" / "cache" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text("as it was")
    assert rules(project).keys().isdisjoint({"download_roads", "fetch_dataset"})
    assert "Nothing to be done" in said(project, "a/download_roads")
    for name in (f"download_roads/a~{key}/ways.parquet", f"fetch_dataset/{min(datasets)}"):
        assert (tmp_path / "results" / "cache" / name).read_text() == "as it was"


def test_commands_that_only_look_do_not_wait_for_the_lock(copy):
    with results_folder.lock(copy.folder / "results"):
        for flag in ("--dag", "--rulegraph", "--list-rules", "--summary", "--dry-run"):
            assert "Another run" not in said(copy, flag)


def test_a_profile_for_other_workflows_does_not_send_the_jobs_away(copy):
    (copy.folder / "cluster").mkdir()
    (copy.folder / "cluster" / "config.yaml").write_text("executor: cluster-generic\njobs: 10\n")
    copy.environment["SNAKEMAKE_PROFILE"] = "cluster"
    assert "Nothing to be done" in copy.run()


def test_the_catalogs_files_are_there_and_its_snakefile_plans_the_same(finished):
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert (ROOT / usage["mandatory-flags"]["flags"].split()[-1]).with_name("README.md").exists()
    assert rules(finished, "-F", "-s", ROOT / "workflow" / "Snakefile") == rules(finished, "-F")


def test_another_workflow_includes_ours_as_a_module(copy):
    (example,) = re.findall(
        r"(?s)```snakemake\n(.*?)```", (ROOT / "docs" / "workflow.md").read_text()
    )
    host = example.replace("path/to/chargeplan", str(ROOT))
    (copy.folder / "Snakefile").write_text(host)
    run = copy.config["runs"]["north"]
    (copy.folder / "my.yaml").write_text(
        yaml.safe_dump(
            {
                "chargeplan": copy.config
                | {"runs": {"plan": run | {"detour": 0.3, "sweep": {"stations": [6]}}}}
            }
        )
    )
    done = copy.command("snakemake", "-c1")
    assert done.returncode == 0, done.stderr
    assert "rule chargeplan_solve_corridor" in done.stderr
    assert len(pd.read_csv(copy.folder / "chosen.csv")) >= 6
    assert "plan" in results_folder.results_record(copy.folder / "results").about["runs"]
    forced = copy.command("snakemake", "-n", "-f", "chargeplan_plan/solve_corridor").stdout
    assert "rule chargeplan_solve_corridor" in forced
    (copy.folder / "Snakefile").write_text(
        host.replace("    config:", '    prefix: "a"\n    config:')
    )
    assert "Set `results` in its config" in copy.command("snakemake", "-n").stderr
