"""A study is one folder and one line."""

import subprocess
import sys

import pandas as pd
import pytest

from tests.support import assert_same
from tests.workflow.project import Project

pytestmark = [pytest.mark.slow, pytest.mark.thorough]

TOY = {
    "__init__.py": "",
    "study.py": """
from typing import Literal
from chargeplan.core.stage import Stage
from chargeplan.io.source import TableSource
from chargeplan.studies.settings import StudySettings
from chargeplan.studies.study import Study

class Settings(StudySettings):
    offers: TableSource
    count: int
    method: Literal["auto", "cheat"] = "auto"

READ = Stage(
    "offers", "read_offers", "The sites on offer.", ".parts:read", tables=("sites",), reads=("offers",)
)
STUDY = Study(
    "toy", Settings, stages=(READ,), tables={"bought": ("site", "cost")}, measures=("highest",),
    problem=".parts:problem", plan=".parts:plan", check=".parts:check", figures=".parts:draw",
    wording=".parts:WORDING",
)
""",
    "methods/__init__.py": "",
    "methods/auto.py": """
from chargeplan.solver.outcome import Outcome

def solve(problem, settings):
    if settings.count > len(problem):
        return Outcome(None, float("inf"), "There are too few sites.")
    cheapest = problem.nsmallest(settings.count, "cost")
    return Outcome(cheapest, cheapest["cost"].sum())
""",
    "methods/cheat.py": """
from chargeplan.solver.outcome import Outcome

def solve(problem):
    return Outcome(problem[:1])
""",
    "parts.py": """
from chargeplan.core.checking import require
from chargeplan.io.table import Column, read_table
from chargeplan.report.style import panels
from chargeplan.report.wording import Wording
from chargeplan.studies.result import Plan

def read(settings):
    return {"sites": read_table(settings.offers, [Column("site"), Column("cost", "number")]).frame}

def problem(offers):
    return offers["sites"]

def plan(solution):
    return Plan(solution["cost"].sum(), {"highest": solution["cost"].max()}, {"bought": solution})

def check(settings, plan):
    require(len(plan.tables["bought"]) == settings.count, "it buys too few")

def draw(run):
    yield "costs", panels("Costs")[0]

WORDING = Wording("Which sites?", lambda row, _: f"Pay {row['objective']:g}.", lambda _: "Cost", ("highest",))
""",
}


def test_a_toy_study_runs_through_both_runners(tmp_path):
    project = Project(tmp_path)
    studies = project.editable_source() / "studies"
    for name, text in TOY.items():
        (studies / "toy" / name).parent.mkdir(exist_ok=True)
        (studies / "toy" / name).write_text(text)
    listing = studies / "__init__.py"
    listing.write_text(listing.read_text().replace("NAMES = (\n", 'NAMES = (\n    "toy",\n'))
    (tmp_path / "offers.csv").write_text("site,cost\nA,5\nB,2\nC,4\n")
    run = {"study": "toy", "offers": "offers.csv", "sweep": {"count": [2, 4]}}
    project.config = {"runs": {"a": run}}

    assert "a: Pay 6." in project.run()
    assert list(project.table("summary")["status"]) == ["optimal", "infeasible"]
    assert list(project.table("bought")["site"]) == ["B", "C"]
    assert "read_offers (The sites on offer.)" in project.run("--list-rules")

    code = "import chargeplan; chargeplan.run('config.yaml')['a'].save('memory')"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=project.environment, check=True)
    for table in ("summary", "bought", "set_aside"):
        assert_same(pd.read_parquet(tmp_path / "memory" / f"{table}.parquet"), project.table(table))

    run["method"] = "cheat"
    assert "failed its check: it buys too few" in project.run(code=1)
