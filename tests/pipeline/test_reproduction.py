"""The page of the reproduction, and the guard on the figures that match."""

import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from chargeplan.core.paths import PACKAGE, ROOT
from chargeplan.io.store import write_parquet
from chargeplan.io.yaml_file import read_yaml
from chargeplan.pipeline.compare import compare
from chargeplan.pipeline.published import paper
from chargeplan.reference.reproduction import reproduction_page
from chargeplan.studies import NAMES, find
from chargeplan.studies.result import CUT_SHORT
from tests.pipeline.test_compare import finished

RUNS = read_yaml(ROOT / "config" / "paper.yaml")["runs"]
SET_COVER = {"study": "corridor", "network": "n25", "model": "set_cover", "range": 10}


def results_with(folder, stations, detours=(0, 1)):
    """17 and 10 stations are printed."""
    config = {"runs": {"corridor-n25": SET_COVER | {"sweep": {"detour": list(detours)}}}}
    rows = compare(finished(config, stations_built=stations))
    write_parquet(rows, folder / "comparison.parquet", {"runs": ["corridor-n25"]})
    return folder


def test_the_page_has_the_results_and_says_what_they_lack(folder, tmp_path):
    (tmp_path / "corridor-n25").mkdir()
    (tmp_path / "corridor-n25" / "summary.csv").touch()
    summary = pd.DataFrame({"reason": ["", f"It is late. {CUT_SHORT}"]})
    write_parquet(summary, tmp_path / "corridor-n25" / "summary.parquet", {})
    page = reproduction_page(results_with(tmp_path, [17, 9]))
    assert "scenarios short: 1 of `corridor-n25`." in page
    assert "| All | 2 | 1 | 0 | 1 | 1 | 0 | 0 |" in page
    assert "| 10 | 9 | same | **differs** |" in page
    assert f"have 1 of the config's {len(RUNS)} runs" in page
    assert "`corridor-n25/summary.csv`. |" in page
    assert "`corridor-ca339/summary.csv`, which these results lack." in page
    assert "lack the runs for: Mean recharge on N25" in page


@pytest.mark.parametrize("study", [name for name in NAMES if paper(name).figures])
def test_each_exhibit_has_a_counterpart_that_the_study_makes_or_a_reason(study):
    files = (PACKAGE / "studies" / study).glob("**/*.py")
    source = "".join(file.read_text("utf-8") for file in files if "figures" in str(file))
    drawn = [re.sub(r"{\w+}", r"(\\w+)", n) for n in re.findall(r'yield[ (\n]*f?"(.*?)"', source)]
    assert paper(study).exhibits
    for exhibit in paper(study).exhibits:
        if not exhibit.run:
            assert exhibit.note
        elif exhibit.file.endswith(".png"):
            (found,) = filter(None, (re.fullmatch(f"figures/{n}.png", exhibit.file) for n in drawn))
            assert all(setting in str(RUNS[exhibit.run]["sweep"]) for setting in found.groups())
        else:
            assert exhibit.file.removesuffix(".csv") in ("summary", *find(study).tables)
        assert not exhibit.run or RUNS[exhibit.run]["study"] == study


def test_ci_fails_when_a_figure_that_matched_no_longer_does(folder, tmp_path):
    script = shutil.copy(ROOT / ".ci" / "matches.py", tmp_path)
    pd.read_csv(ROOT / ".ci" / "matches.csv")[:0].to_csv(tmp_path / "matches.csv", index=False)

    def check(results, *flags):
        command = [sys.executable, script, results, *flags]
        return subprocess.run(command, capture_output=True, text=True)

    assert check(results_with(tmp_path, [17, 9]), "--record").stdout.startswith("1 published")
    worse = check(results_with(tmp_path, [16, 10]), "--record")
    assert (worse.returncode, "differs" in worse.stderr) == (1, True)
    assert "is not compared" in check(results_with(tmp_path, [10], detours=[1])).stderr
