"""The code in the README, the manual and the docstrings runs."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import chargeplan
from chargeplan.charging.settings import SiteSettings
from chargeplan.cli import main
from chargeplan.core.paths import ROOT
from chargeplan.network.rules import RULES
from chargeplan.pipeline.config import ConfigFile, load_config
from chargeplan.reference.api import public
from chargeplan.studies import NAMES

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
PUBLIC = dict(public())


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def commands_of(page):
    """The lines that a user types once chargeplan is installed."""
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return "\n".join(line for line in lines if re.match("chargeplan |cd ", line))


def shell(script, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.parametrize("name", PUBLIC)
def test_all_that_is_public_is_documented(name):
    item, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    if hasattr(item, "model_rebuild"):  # a model has no signature until it is first used
        item.model_rebuild()
    if not (inspect.isclass(item) and issubclass(item, Exception)):
        arguments = set(inspect.signature(item).parameters) - {
            "self",
            "_source",
            "_fixed",
            "_marked",
        }
        assert name.endswith("RunResult") or arguments <= set(
            re.findall(r"(?m)^    (\w+): \S", text)
        )
    assert "None" not in re.findall(r"(?m)^    \w+: (.*)", text)
    if inspect.isfunction(item) and "." not in item.__qualname__:
        assert "Returns:" in text
        assert "Raises:" in text
    assert ">>> " in text or "." in item.__qualname__  # a method has its class's example


@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if ">>> " in item.__doc__])
def test_a_docstring_example(name, folder):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_of_a_page(page, folder, capsys):
    main(["init", "corridor"])
    capsys.readouterr()
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("study", NAMES)
def test_a_studys_page_has_its_parts(study):
    """The test of each sample confirms the answer that the page quotes."""
    page = (ROOT / "docs" / f"{study}.md").read_text("utf-8")
    assert {"## A worked example", "## What this model leaves out"} <= set(page.splitlines())
    assert re.findall(r"!\[.*\]\((.*)\)", page) == [f"pictures/{study}.png"]
    assert (ROOT / "docs" / "pictures" / f"{study}.png").stat().st_size < 60_000


def test_the_laws_on_the_page_are_those_of_the_code():
    rows = re.findall(
        r"(?m)^\| `(afir\w+|nevi)` \|(.*)\|.*\|$", (ROOT / "docs" / "spacing.md").read_text("utf-8")
    )
    stated = {
        name: pytest.approx([float(cell) for cell in cells.split("|")]) for name, cells in rows
    }
    assert stated == {name: [*terms[:4], terms.min_share] for name, terms in RULES.items()}


@pytest.mark.slow
def test_the_chain_on_the_corridor_page():
    (config,) = map(yaml.safe_load, blocks(ROOT / "docs" / "corridor.md", "yaml"))
    results = chargeplan.run(config)
    assert [own.summary["status"][0] for own in results.values()] == ["optimal"] * 3
    assert (
        results["stalls"]
        .tables["stations"]["node"]
        .equals(results["roll-out"].tables["stations"]["node"])
    )


@pytest.mark.parametrize("config", sorted(ROOT.glob("config/*/*.yaml")), ids=lambda path: path.stem)
def test_the_demo_and_the_examples_are_valid(config):
    assert load_config(yaml.safe_load(config.read_text("utf-8"))).runs


def test_the_yaml_of_the_inputs_page():
    config, *parts = map(yaml.safe_load, blocks(ROOT / "docs" / "inputs.md", "yaml"))
    assert ConfigFile(**config).runs
    assert [SiteSettings(**part).tariff.seasons[1].demand_charge for part in parts] == [12]


@pytest.mark.slow
def test_the_commands_of_the_readme(tmp_path):
    (tmp_path / "checkout").mkdir()
    assert "Report: results/report.html" in shell(commands_of(PAGES[0]), tmp_path / "checkout")


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    page = ROOT / "docs" / "tutorial.md"
    for name, text in re.findall(r"(?ms)^`([\w.]+)`\n\n```\w+\n(.*?)^```", page.read_text("utf-8")):
        (tmp_path / name).write_text(text)
    with (tmp_path / "config.yaml").open("a") as config:  # at once, which spares a run
        config.write(blocks(page, "yaml")[-1])
    said = shell(commands_of(page), tmp_path)
    quoted = re.findall(r"(?m)^> (.*)", page.read_text("utf-8"))
    assert len(quoted) == 3 and all(answer in said for answer in quoted), said


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8")) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
        ]
