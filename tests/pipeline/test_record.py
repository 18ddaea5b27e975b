"""We replace or remove only what we recorded having written. Here the jobs write plain text."""

import errno
import random
from pathlib import Path

import pandas as pd
import pytest

import chargeplan
from chargeplan.core.errors import ChargeplanError, DiskFull, InputError
from chargeplan.io.atomic import replacing
from chargeplan.io.record import RUN_RECORD, Record
from chargeplan.io.store import write_parquet
from chargeplan.pipeline import folder as results
from chargeplan.pipeline.cleaning import clean
from chargeplan.pipeline.config import load_config
from chargeplan.pipeline.run_folder import drop_outdated, run_record, set_apart
from chargeplan.pipeline.schedule import Schedule

STUDIES = {
    "corridor": ({"range": 15, "stations": 5}, ["stations.csv", "routes.csv"]),
    "spacing": ({"max_km": 9}, ["stations.csv", "gaps.csv"]),
}
SHARED = ["summary.csv", "plan.xlsx", "plan.gpkg", "figures/map.png"]


def config_of(studies):
    runs = {n: {"study": s, "network": "n25", **STUDIES[s][0]} for n, s in studies.items()}
    return load_config({"runs": runs})


def run(studies, text, failing=()):
    config = config_of(studies)
    results.claim(config, Path("config.yaml"))
    results.make_way(Schedule(config), studies, True)
    for name, study in studies.items():
        try:
            with run_record(Path("results", name)).writing() as drafts:
                for file in (*STUDIES[study][1], *SHARED):
                    with replacing(drafts / file) as draft:
                        draft.write_text(text)
                        if name in failing and file == "plan.gpkg":
                            raise OSError(errno.ENOSPC, "No space left on device")
        except DiskFull:
            continue
        drop_outdated(Path("results", name))


def contents(folder="results"):
    return {f: f.read_text(errors="replace") for f in Path(folder).rglob("*") if f.is_file()}


def present(name):
    files = contents(f"results/{name}")
    return {f: text for f, text in files.items() if not {"kept", "outdated"} & set(f.parts)}


@pytest.mark.parametrize("seed", range(12))
def test_no_sequence_of_runs_edits_failures_and_cleans_loses_a_users_file(folder, seed):
    draw, mine = random.Random(seed), {}
    names = [*SHARED, "gaps.csv", "routes.csv", "plan.gpkg-wal", "plan.gpkg.bak", "figures/my.png"]
    studies = {"a": "corridor"}
    for step in range(30):
        act = draw.choice(["run", "run", "fail", "write", "write", "write", "clean", "forget"])
        if act == "write":
            file = Path(
                "results", draw.choice("ab"), draw.choice(["", "", "outdated"]), draw.choice(names)
            )
            file.parent.mkdir(parents=True, exist_ok=True)
            if file.exists():  # what users write over is their own business
                mine.pop(file.read_text(), None)
            file.write_text(f"mine {step}")
            mine[f"mine {step}"] = file
        elif act == "forget":
            Path("results", draw.choice("ab"), RUN_RECORD).unlink(missing_ok=True)
        elif act == "clean":
            list(clean(Schedule(config_of(studies)), False))
        else:
            studies = {n: draw.choice(list(STUDIES)) for n in draw.sample("ab", draw.randint(1, 2))}
            run(studies, f"run {step}", failing="a" * (act == "fail"))
            for name in studies:
                ours = {
                    present(name).get(Path("results", name, f))
                    for f in Record(Path("results", name)).files
                }
                assert ours == (set() if (name, act) == ("a", "fail") else {f"run {step}"})
        assert mine.keys() <= set(contents().values())
    assert mine


def test_a_change_of_study_leaves_only_its_own_tables(folder):
    run({"a": "spacing"}, "old")
    run({"a": "corridor"}, "new")
    assert {f.name for f in contents("results/a")} == {
        *(Path(name).name for name in SHARED), "stations.csv", "routes.csv", RUN_RECORD
    }  # fmt: skip


def test_a_workbook_that_cannot_be_moved_is_named_and_the_rest_is_set_apart(folder, monkeypatch):
    run({"a": "spacing"}, "old")
    rename = Path.rename

    def held_open(path, target):
        if path.name == "plan.xlsx":
            raise PermissionError(errno.EACCES, "Permission denied")
        return rename(path, target)

    with (
        monkeypatch.context() as patch,
        pytest.raises(ChargeplanError, match=r"plan\.xlsx is out of date"),
    ):
        patch.setattr(Path, "rename", held_open)
        set_apart(Path("results/a"))
    assert {f.name for f in present("a")} == {"plan.xlsx", RUN_RECORD}
    run({"a": "spacing"}, "new")
    assert "old" not in contents().values()


def test_a_folder_of_a_release_without_records_loses_nothing(folder):
    write_parquet(pd.DataFrame({"a": [1]}), Path("results/a/gaps.parquet"), {"run": "a"})
    for name in ("gaps.csv", "plan.xlsx", "notes.txt"):
        Path("results/a", name).write_text(name)
    before = set(contents().values())
    with pytest.raises(InputError, match="results of another config"):
        results.refuse_another_configs(Path("results"), "clean")
    assert "Kept 3" in list(clean(Schedule(config_of({"b": "spacing"})), False))[-1]
    run({"a": "corridor"}, "new")
    assert before <= set(contents().values())
    assert before & set(present("a").values()) == {"notes.txt"}


def test_a_command_without_a_config_is_for_the_default_jobs_folder_alone(folder):
    results.claim(config_of({"a": "spacing"}), None)
    results.refuse_another_configs(Path("results"), "run")
    run({"b": "spacing"}, "theirs")
    results.claim(config_of({"a": "spacing"}), None)
    with pytest.raises(InputError, match=r"`chargeplan run config\.yaml`"):
        results.refuse_another_configs(Path("results"), "run")


def test_clean_leaves_a_copy_of_a_run_and_a_result_that_the_config_reads(folder):
    run({"a": "spacing", "b": "spacing"}, "node\n1\n")
    Path("results/b").rename("results/b as it was sent")
    reading = {
        "study": "corridor",
        "network": "n25",
        "range": 15,
        "built": "results/a/stations.csv",
    }
    list(clean(Schedule(load_config({"runs": {"c": reading}})), False))
    assert {f.name for f in present("a")} == {"stations.csv", RUN_RECORD}
    assert len(present("b as it was sent")) == 7


def test_saving_keeps_what_is_in_the_way_and_refuses_to_replace_an_input(folder):
    Path("stations.csv").write_text("node\n1\n")
    Path("out").mkdir()
    Path("out/routes.csv").write_text("mine")
    reading = {"study": "corridor", "network": "n25", "range": 15, "built": "stations.csv"}
    result = chargeplan.run({"runs": {"a": reading | {"model": "set_cover"}}})["a"]
    with pytest.raises(InputError, match=r"stations\.csv is an input"):
        result.save(".")
    assert {f.name for f in folder.iterdir()} == {"stations.csv", "out"}
    result.save("out")
    result.save("out")
    assert list(contents("out/kept").values()) == ["mine"]


@pytest.mark.parametrize(
    "name", ["योजना", "แผนที่", "طرح‌ها", "བོད་ཡིག", "東京・大阪（案）", "תכנית א׳"]
)
def test_a_run_may_be_named_in_any_script(name):
    assert list(config_of({name: "spacing"}).runs) == [name]


@pytest.mark.parametrize("name", ["a/b", "..", "a\u202eb", "ก" * 90, "a:b"])
def test_a_name_that_no_folder_can_have_is_refused(name):
    with pytest.raises(InputError, match="name a folder"):
        config_of({name: "spacing"})
