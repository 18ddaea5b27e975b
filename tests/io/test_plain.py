"""Arrow's shortcuts give the cells, the rows and the messages of the careful readers."""

import random

import pandas as pd
import pytest

from chargeplan.core.errors import InputError
from chargeplan.io import cells, dates, grids, raw
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, read_table

COLUMNS = [Column(name, "raw", required=False) for name in ("name", "size")] + [raw.WHOLE_ROW]
CELLS = ["a", "Zoë", "1.5", "", "b c ", '"x,;y"', '"say ""hi"""', "NA", "-7"]
ODD_CELLS = [" a", '"two\nlines"', '5" pipe', '"a"b', "#", "\xa0", "\ufeffa", '""']
ODD_LINES = ["", "# note", "name,note,size", ",,", "a", "a,b,c,", "a,b,c,d", 'a,b,"open']


def read(path):
    try:
        frame = read_table(TableSource(path=str(path)), COLUMNS).frame
    except InputError as error:
        return str(error)
    return frame.dtypes.to_dict(), frame.to_dict("split")


@pytest.mark.parametrize("seed", range(40))
def test_a_file_reads_the_same_in_sections(seed, tmp_path, monkeypatch):
    draw, separator = random.Random(seed), ",;\t|"[seed % 4]
    rows = [[draw.choice("pq"), *draw.choices(CELLS, k=2)] for _ in range(100)]
    for _ in range(3):
        draw.choice(rows[60:])[draw.randrange(3)] = draw.choice(ODD_CELLS)
    rows.insert(draw.randrange(60, 101), draw.choice(ODD_LINES).split(","))
    lines = map(separator.join, [["name", "note", "size"], *rows])
    (path := tmp_path / "table.csv").write_text("\n".join(lines) + "\n" * (seed % 2), "utf-8")
    careful, cut, usual = read(path), [], raw.plain_cells
    monkeypatch.setattr(grids, "SECTION", draw.choice([1, 20, 60]))
    monkeypatch.setattr(raw, "plain_cells", lambda *given: cut.append(usual(*given)) or cut[-1])
    assert read(path) == careful
    assert any(part is not None for part in cut)


@pytest.mark.parametrize(
    "time",
    [
        "2024-02-29 23:59:59",
        "1999-12-31T00:00",
        "2023-02-29 10:00",
        "2024-03-01 24:00",
        "2024-13-01 10:00",
        "2024-03-01 10:61",
        "2016-12-31 23:59:60",
    ],
)
def test_a_time_reads_the_same_among_clean_ones(time):
    def first(other):
        given = pd.Series([time, other], dtype="str", name="start")
        return dates.times(given, "file", dates.Reading(True, "Europe/Oslo", lenient=True))[0][:1]

    pd.testing.assert_series_equal(first("2024-01-01 10:00"), first("1 May 2024 10:00"))


def test_plain_numbers_are_rounded_as_python_rounds_them():
    draw = random.Random(0)
    written = [f"{draw.uniform(-180, 180):.{draw.randrange(20)}f}" for _ in range(2000)]
    found = cells.numbers(pd.Series(written, dtype="str"), "file", {"."}, ",")
    assert found.tolist() == list(map(float, written))
