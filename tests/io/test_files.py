"""Our own files, and fetched ones."""

import csv
import hashlib

import pandas as pd
import pytest

from chargeplan.errors import DownloadError, InputError
from chargeplan.io import fetch as fetching
from chargeplan.io.atomic import replacing
from chargeplan.io.provenance import read_provenance
from chargeplan.io.registry import DataFile, registry
from chargeplan.io.store import read_parquet, write_csv, write_parquet
from tests.support import serving

CONTENT = b"from,to\n" * 100
DATA = DataFile(
    "set/a.csv", "owner/repo", "abc", "a b.csv", hashlib.sha256(CONTENT).hexdigest(), "", ""
)


def test_parquet_keeps_its_provenance_and_refuses_a_newer_format(tmp_path):
    frame, path = pd.DataFrame({"node": ["007"]}), tmp_path / "a.parquet"
    write_parquet(frame, path, {"seed": 3})
    pd.testing.assert_frame_equal(read_parquet(path), frame)
    assert read_provenance(path).items() >= {"seed": 3, "format": 1}.items()
    write_parquet(frame, path, {"format": 99})
    with pytest.raises(InputError, match="Upgrade"):
        read_parquet(path)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(RuntimeError), replacing(tmp_path / "a") as draft:
        draft.write_text("half")
        raise RuntimeError
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_csv_holds_no_formulas(tmp_path):
    names = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "-5", "a=b"]
    write_csv(
        pd.DataFrame({"node": names, "stops": [["=A1", "b"]] * 6, "x": -1.5}), tmp_path / "a.csv"
    )
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))[1:]
    assert [row[0] for row in rows] == ["'=1+1", "'+SUM(A1)", "'-2+3", "'@cmd", "-5", "a=b"]
    assert rows[0][1:] == ["'=A1 → b", "-1.5"]


@pytest.fixture
def download(tmp_path, monkeypatch):
    monkeypatch.delenv(fetching.MIRROR, raising=False)
    monkeypatch.setattr(fetching, "PAUSES", (0, 0, 0))

    def run(*answers):
        script = iter(answers)
        with serving(lambda _: next(script)) as (url, run.requests):
            monkeypatch.setattr(DataFile, "url", url)
            fetching.fetch(DATA, tmp_path / "a.csv")

    return run


def test_a_download_outlasts_a_busy_server_and_a_cut_connection(download, tmp_path, capsys):
    download((503, b""), (200, CONTENT[:9], {"Content-Length": len(CONTENT)}), (200, CONTENT))
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [CONTENT]
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("answer", "cause", "tries"),
    [((200, b"other"), "checksum", 3), ((500, b""), "500", 3), ((404, b""), "404", 1)],
)
def test_a_failed_download_leaves_nothing(download, tmp_path, answer, cause, tries):
    with pytest.raises(DownloadError, match=cause):
        download(*[answer] * 9)
    assert (len(download.requests), list(tmp_path.iterdir())) == (tries, [])


def test_with_no_network_the_message_says_what_to_put_where(download, tmp_path):
    with pytest.raises(DownloadError) as error:
        fetching.fetch(DATA, tmp_path / "a.csv")
    for part in ("owner/repo/abc/a%20b.csv", str(tmp_path / "a.csv"), "set/a.csv", fetching.MIRROR):
        assert part in str(error.value)


def test_a_mirror_is_used_and_checked(tmp_path, monkeypatch):
    monkeypatch.setenv(fetching.MIRROR, str(tmp_path))
    (tmp_path / "set").mkdir()
    (tmp_path / DATA.file).write_bytes(CONTENT)
    fetching.fetch(DATA, tmp_path / "good.csv")
    assert (tmp_path / "good.csv").read_bytes() == CONTENT
    (tmp_path / DATA.file).write_bytes(b"other")
    with pytest.raises(DownloadError, match="not the published file"):
        fetching.fetch(DATA, tmp_path / "bad.csv")
    assert not (tmp_path / "bad.csv").exists()


def test_the_registry_matches_the_public_files(mirror):
    for name, data in registry().items():
        assert hashlib.sha256((mirror / name).read_bytes()).hexdigest() == data.sha256
