"""Each way that people save a table gives what the clean file gives."""

import bz2
import gzip
import io
import json
import zipfile

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chargeplan.core.notes import collecting
from chargeplan.errors import InputError
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, read_table

COLUMNS = [Column("origin"), Column("to_place"), Column("flow", "number", minimum=0)]
CLEAN = pd.DataFrame(
    {
        "origin": ["007", "NA", "1e3", "Köln Süd"],
        "to_place": ["7", "nan", "1000", "Saint-Étienne"],
        "flow": [1.5, 1234.25, 3.0, 0.125],
    }
)
TEXT = CLEAN.to_csv(index=False)
HEADER, BODY = TEXT.split("\n", 1)
EUROPEAN = CLEAN.to_csv(index=False, sep=";", decimal=",")


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(row=0, **sheets):
    data = io.BytesIO()
    with pd.ExcelWriter(data, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=row, startcol=row)
            if row:
                writer.sheets[name]["A1"] = "Flows, 2024"
    return data.getvalue()


SPELLINGS = {
    "clean": TEXT,
    **{
        name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "windows line ends": TEXT.replace("\n", "\r\n"),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "decomposed accents": TEXT.replace("ö", "o\u0308"),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "spaces": CLEAN.to_csv(index=False, sep=" "),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "thousands dots": EUROPEAN.replace("1234,25", "1.234,25"),
    "thousands commas": TEXT.replace("1234.25", '"1,234.25"'),
    "thousands spaces": EUROPEAN.replace("1234,25", "1\xa0234,25"),
    "excel's hint": "sep=;\n" + EUROPEAN,
    "all quoted": CLEAN.to_csv(index=False, quoting=1),
    "padded": TEXT.replace(",", " , "),
    "title": "Flows by origin, 2024\nSource: a survey\n\n" + TEXT,
    "empty rows": "\n" + TEXT.replace("\n", "\n,,\n\n"),
    "trailing separators": TEXT.replace("\n", ",,\n"),
    "joined files": TEXT.replace("\n1e3", f"\n{HEADER}\n1e3"),
    "headers respelled": " ORIGIN ,To Place,Flow (trucks)\n" + BODY,
    "other columns": CLEAN.assign(note='a, "b"\nc')[
        ["flow", "note", "to_place", "origin"]
    ].to_csv(),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "zip": zipped(
        **{"data/flows.csv": TEXT, "__MACOSX/._flows.csv": b"\0\1", "readme.txt": "Hello"}
    ),
    "xlsx": workbook(flows=CLEAN),
    "xlsx with notes and a title": workbook(2, notes=pd.DataFrame({"a": [1]}), flows=CLEAN),
    "zipped xlsx": zipped(**{"flows.xlsx": workbook(flows=CLEAN)}),
    "parquet": CLEAN.to_parquet(),
    "parquet with an index": CLEAN.set_index("origin").to_parquet(),
    **{f"json {o}": CLEAN.to_json(orient=o) for o in ("records", "columns", "split", "table")},
    "json lines": CLEAN.to_json(orient="records", lines=True),
    "json envelope": json.dumps({"meta": {}, "items": CLEAN.to_dict("records")}),
}


@pytest.fixture
def read(tmp_path):
    def reader(content, columns=COLUMNS, timezone=None, mapping=None, **options):
        path = tmp_path / "flows.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        source = TableSource(path=path, columns=mapping or {}, **options)
        return read_table(source, columns, timezone).frame.reset_index(drop=True)

    return reader


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(read, name):
    pd.testing.assert_frame_equal(read(SPELLINGS[name]), CLEAN)


@pytest.mark.parametrize(
    ("content", "mapping"),
    [
        ("Von,Nach,LKW\n" + BODY, {"origin": "von", "to_place": "Nach", "flow": "LKW"}),
        ("Von,Nach,LKW\n" + BODY, {"origin": 1, "to_place": 2, "flow": 3}),
        ("origin,to_place,LKW\n" + BODY, {"flow": 3}),
        (BODY, {"origin": 1, "to_place": 2, "flow": 3}),
        (EUROPEAN.split("\n", 1)[1], {"origin": 1, "to_place": 2, "flow": 3}),
    ],
)
def test_column_mapping(read, content, mapping):
    pd.testing.assert_frame_equal(read(content, mapping=mapping), CLEAN)


def test_ids_that_a_spreadsheet_keeps_as_numbers(read):
    frame = pd.DataFrame({"origin": [7, 53017091123], "to_place": [1.0, 2.5], "flow": [1, 2]})
    assert read(workbook(a=frame)).iloc[:, :2].to_numpy().tolist() == [
        ["7", "1"],
        ["53017091123", "2.5"],
    ]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Москва", "Нижний Новгород", "Казань"]),
        ("cp1250", ["Łódź", "Wrocław", "Białystok"]),
    ],
)
def test_other_code_pages_are_read_and_announced(read, caplog, encoding, names):
    content = "origin,to_place,flow\n" + "".join(f"{name},x,1\n" for name in names)
    assert list(read(content.encode(encoding))["origin"]) == names
    assert f"read as {encoding}" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x00\x01\x02" * 50, "not a text file"),
        (TEXT.encode().replace(b"NA", b"N\xe9"), "line 3: the text is not utf-8"),
        (gzip.compress(TEXT.encode())[:40], "cannot be read"),
        (TEXT.replace("flow", "flwo"), r"no column 'flow'\. Did you mean 'flwo'"),
        (TEXT.replace("3.0", "many"), "row 4, column 'flow': 'many' is not a number"),
        ("Title\n\n" + TEXT.replace("3.0", "-3"), "row 6, column 'flow': '-3' is below 0"),
        (TEXT.replace("3.0", ""), "row 4, column 'flow': an empty cell gives no value"),
        (TEXT.replace("3.0", "1e999"), "not a finite number"),
        (TEXT.replace("3.0", "3,5"), "row 4: 4 fields under a header of 3"),
        (TEXT.replace("NA,", '"NA,'), "row 3: a quotation mark is never closed"),
        (f'{HEADER}\na,b,"1,234"\n', "row 2.*Set `decimal`"),
        ("origin;to_place;flow\na;b;1.234\n", "row 2.*Set `decimal`"),
        ("origin;to_place;flow\na;b;1.5\na;b;2.5\na;b;2,5\n", "row 4.*decimal mark"),
        (f"{HEADER},flow\na,b,1,2\n", "two columns 'flow'"),
        (workbook(first=CLEAN, second=CLEAN), "set `sheet` to one of first, second"),
        ('[{"origin": 1},\n oops]', "line 2: broken JSON"),
    ],
    ids=lambda value: str(value)[:30] if isinstance(value, str) else "bytes",
)
def test_bad_input_names_its_place(read, content, message):
    with pytest.raises(InputError, match=f"flows.csv.*{message}"):
        read(content)


def test_settings_decide_what_the_file_cannot(read):
    content = "origin;to_place;flow\na;b;1.234\n"
    assert [read(content, decimal=mark)["flow"][0] for mark in ".,"] == [1.234, 1234]
    assert len(read(workbook(first=CLEAN, second=CLEAN[:1]), sheet="second")) == 1


@given(st.lists(st.floats(0, 1e12), min_size=1, max_size=8), st.sampled_from(".,"))
def test_numbers_survive_either_mark(values, mark):
    written = [repr(value).replace(".", mark) for value in [*values, 0.5]]
    table = read_table(pd.DataFrame({"flow": written}), [Column("flow", "number")])
    assert list(table.frame["flow"]) == [*values, 0.5]


WHEN = [Column("id"), Column("when", "time")]


def dates(*cells):
    return "id;when\n" + "".join(f"a;{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-25 14:05",
        "2024-03-25T14:05:00.000",
        "2024/03/25 14:05:00",
        "25.03.2024 14:05",
        "25.3.24 14:05",
        "25/03/2024 14:05",
        "3/25/2024 2:05 PM",
        "3/25/2024, 2:05:00\u202fPM",
        "25-Mar-2024 14:05",
        "March 25, 2024 2:05 pm",
        "45376,586805556",
        "2024-03-25T13:05:00Z",
        "2024-03-25 08:05-05:00",
        "2024/03/25 13:05:00+00",
        "2024-03-25 15:05 GMT+02:00",
        "Mon, 25 Mar 2024 13:05:00 GMT",
        "1711371900",
        "1711371900000",
    ],
)
def test_date_spellings(read, cell):
    assert read(dates(cell), WHEN, "Europe/Oslo")["when"][0] == pd.Timestamp("2024-03-25 13:05Z")


def test_typed_dates(read):
    frame = pd.DataFrame({"id": ["a"], "when": [pd.Timestamp("2024-03-04 14:05")]})
    for content in (workbook(a=frame), frame.to_parquet()):
        assert read(content, WHEN)["when"][0] == frame["when"][0]


def test_clock_changes(read):
    def hours(*cells):
        return read(dates(*cells), WHEN, "Europe/Oslo")["when"].diff()[1] / pd.Timedelta(hours=1)

    assert hours("2024-03-31 01:00", "2024-03-31 04:00") == 2
    assert hours("2024-03-31 01:00", "2024-03-31 02:30") == 1.5  # a time that never was
    assert hours("2024-10-27 01:00", "2024-10-27 04:00") == 4
    assert hours("2024-10-27 02:30+02:00", "2024-10-27 02:30+01:00") == 1


def test_day_and_month(read):
    with pytest.raises(InputError, match=r"row 2, column 'when'.*Set `day_first`"):
        read(dates("01/02/2024 10:00"), WHEN)
    assert read(dates("01/02/2024 10:00"), WHEN, day_first=True)["when"][0].month == 2
    assert read(dates("01/02/2024 10:00", "01/13/2024 10:00"), WHEN)["when"][0].month == 1


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/02/2024", "14/02/2024", "02/13/2024"], "row 4.*not a date"),
        (["14:05"], "not a date"),
        (["2024-02-30"], "not a date"),
        (["2024-03-25 14:05 CST"], "not a date"),
        (["2024-03-25T14:05Z"], "Set `timezone`"),
    ],
)
def test_bad_dates(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(dates(*cells), WHEN)


@pytest.mark.parametrize("text", ["site;lat\na;40.762\n", 'site,lat\na,"40,762"\n'])
def test_degrees_have_no_thousands(text, tmp_path):
    (tmp_path / "sites.csv").write_text(text)
    columns = [Column("site"), Column("lat", "latitude")]
    table = read_table(TableSource(path=tmp_path / "sites.csv"), columns)
    assert list(table.frame["lat"]) == [40.762]


def test_of_several_lists_in_json_the_others_are_named(tmp_path):
    file = tmp_path / "sites.json"
    file.write_text('{"planned": [{"site": "a"}, {"site": "b"}], "open": [{"site": "c"}]}')
    with collecting() as notes:
        assert list(read_table(TableSource(path=file), [Column("site")]).frame["site"]) == [
            "a",
            "b",
        ]
    assert "not 'open' (1)" in notes[0].text
    chosen = read_table(TableSource(path=file, sheet="open"), [Column("site")])
    assert list(chosen.frame["site"]) == ["c"]
