"""Input that is too large or too deep is refused in one line, before it is in memory."""

import pandas as pd
import pytest

import chargeplan
from chargeplan.errors import InputError
from chargeplan.io import raw, table
from chargeplan.io.row_limit import SLACK, RowLimit
from chargeplan.io.source import TableSource
from chargeplan.io.yaml_file import read_yaml

COLUMNS = [table.Column("name"), table.Column("flow", "number")]
FIVE = RowLimit(5, "trips", "Add them up.")


def rows(count):
    return pd.DataFrame({"name": [f"n{k}" for k in range(count)], "flow": range(count)})


def read(name):
    return table.read_table(TableSource(path=name), COLUMNS, limit=FIVE).frame


@pytest.mark.parametrize(
    "name", ["a.csv", "a.csv.gz", "a.csv.bz2", "a.zip", "a.parquet", "wide.csv"]
)
def test_too_many_rows_are_refused_unread(folder, monkeypatch, name):
    many = rows(SLACK + 10)
    many.to_parquet(name) if name.endswith("parquet") else many.to_csv(
        name, encoding="utf-16" if name == "wide.csv" else None
    )
    monkeypatch.setattr(raw, "grids", None)
    with pytest.raises(
        InputError, match=f"{name} has more trips than the limit of 5. Add them up."
    ):
        read(name)


def test_the_limit_is_exact_and_counts_only_rows(folder):
    note = '"' + "a note\n" * 2 * SLACK + '"'
    text = rows(4).to_csv(index=False) + f"{note},4\n" + ",\n\n" * SLACK
    (folder / "a.csv").write_text(text)
    assert list(read("a.csv")["flow"]) == [0, 1, 2, 3, 4]
    (folder / "a.csv").write_text(text + "one more,5\n")
    with pytest.raises(InputError, match="limit of 5"):
        read("a.csv")


def test_a_table_that_is_read_in_parts_keeps_its_rows_and_their_numbers(folder, monkeypatch):
    monkeypatch.setattr(raw, "CHUNK_ROWS", 2)
    rows(5).to_csv("a.csv", index=False)
    assert read("a.csv").to_dict("list") == rows(5).to_dict("list")
    (folder / "a.csv").write_text(rows(4).to_csv(index=False) + "last,many\n")
    with pytest.raises(InputError, match="row 6"):
        read("a.csv")


LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 10)}]\n" for k in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("runs: " + "[" * 5000 + "]" * 5000, "nested more than 30"),
        ("runs: " + "{a: " * 100 + "}" * 100, "nested more than 30"),
        ("runs: &itself {a: *itself}", "nested more than 30"),
        (LAUGHS, "more than 1,000,000 values"),
    ],
    ids=["lists", "mappings", "a loop", "aliases"],
)
def test_a_config_without_end(folder, text, message):
    (folder / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_yaml(folder / "c.yaml")


def test_a_deep_config_from_python():
    deep = {}
    for _ in range(5000):
        deep = {"a": deep}
    with pytest.raises(InputError, match="nested"):
        chargeplan.run({"runs": deep})
