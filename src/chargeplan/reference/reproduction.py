"""Writes the page of the reproduction from the results of config/paper.yaml: RESULTS PAGE."""

import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from chargeplan.core.paths import ROOT
from chargeplan.io.atomic import replacing
from chargeplan.io.provenance import read_provenance
from chargeplan.io.store import read_parquet
from chargeplan.io.yaml_file import read_yaml
from chargeplan.pipeline.published import Exhibit, paper
from chargeplan.report.tables import figure_text
from chargeplan.studies import NAMES
from chargeplan.studies.result import CUT_SHORT

VERDICTS = ("matches", "same trend", "differs")
CAUSES = ("shown", "likely", "not shown")
_HEADER = ("Figure", "Case", "Run", "Published", "Ours", "Data", "Verdict", "Trial", "Cause")
_LEAD = """# The reproduction of the papers

`make paper` runs `config/paper.yaml` and writes this page from the results. It downloads public data, and
takes about half an hour on two cores. Nothing is tuned towards a printed figure.
[Departures](departures.md) lists where our models differ from the texts.
[Results](results.md#the-comparison-with-the-papers) defines the verdicts and the trials, and says when
a cause counts as shown. A cause that is "likely" has no trial, and one that is "not shown" has a trial
that does not bear it out."""


def reproduction_page(results: Path) -> str:
    file = results / "comparison.parquet"
    rows, ran = read_parquet(file), read_provenance(file)["runs"]
    runs = read_yaml(ROOT / "config" / "paper.yaml")["runs"]
    studies = [study for study in NAMES if paper(study).figures]
    parts = [_LEAD]
    if absent := [f"`{name}`" for name in runs if name not in ran]:
        parts.append(
            f"**These results have {len(runs) - len(absent)} of the config's {len(runs)} runs.** The"
            f" counts below leave out the others: {', '.join(absent)}."
        )
    if cut := [f"{n} of `{name}`" for name in ran if (n := _cut_short(results / name))]:
        parts.append(f"Time limits cut these numbers of scenarios short: {', '.join(cut)}.")
    parts += ["The last three columns count the causes of the figures that differ.", _tally(rows)]
    for study in studies:
        parts += _section(study, rows[rows["study"] == study], results, ran)
    return "\n\n".join(parts) + "\n"


def _cut_short(run: Path) -> int:
    if not (file := run / "summary.parquet").exists():
        return 0
    return int(read_parquet(file)["reason"].str.contains(CUT_SHORT, regex=False).sum())


def _tally(rows: pd.DataFrame) -> str:
    def counts(some: pd.DataFrame) -> list[int]:
        causes = some["cause"][some["verdict"] == "differs"]
        verdicts = [(some["verdict"] == verdict).sum() for verdict in VERDICTS]
        return [len(some), *verdicts, *((causes == cause).sum() for cause in CAUSES)]

    lines = [[study, *counts(some)] for study, some in rows.groupby("study", sort=False)]
    header = ["Study", "Figures", *map(str.capitalize, (*VERDICTS, *CAUSES))]
    return _table(header, [*lines, ["All", *counts(rows)]])


def _section(study: str, rows: pd.DataFrame, results: Path, ran: Collection[str]) -> Iterator[str]:
    source = paper(study)
    yield f"## {study}: {source.source}"
    if len(rows):
        filled = [column for column in zip(_HEADER, *_figures(rows)) if any(column[1:])]
        header, *cells = zip(*filled)
        yield _table(header, cells)
    if absent := [each.name for each in source.figures if each.name not in set(rows["figure"])]:
        yield f"These results lack the runs for: {'; '.join(absent)}."
    yield "The text's tables and figures of results have these counterparts, in `results/paper`."
    lines = ([each.label, each.shows, _counterpart(each, results, ran)] for each in source.exhibits)
    yield _table(["In the text", "Shows", "Ours"], lines)


def _figures(rows: pd.DataFrame) -> Iterator[list[str]]:
    last = ""
    order = {name: at for at, name in enumerate(rows["figure"].unique())}
    for row in sorted(rows.to_dict("records"), key=lambda row: order[row["figure"]]):
        error = "" if pd.isna(row["ours_error"]) else f" ± {row['ours_error']:.1%}"
        yield [
            row["figure"] * (row["figure"] != last),
            row["case"],
            f"`{row['run']}`",
            figure_text(row["published"], row),
            figure_text(row["ours"], row) + error,
            row["data"],
            "**differs**" if row["verdict"] == "differs" else row["verdict"],
            _trial(row),
            _cause(row),
        ]
        last = row["figure"]


def _cause(row: dict[str, Any]) -> str:
    """Where only a trend is printed, the same trend leaves nothing to explain."""
    agrees = row["published_trend"] and row["verdict"] == "same trend"
    explained = row["cause"] and row["why"] and not agrees
    return f"{row['cause'].capitalize()}: {row['why']}" if explained else ""


def _trial(row: dict[str, Any]) -> str:
    if not row["trial"]:
        return ""
    span = " to ".join(dict.fromkeys(figure_text(row[e], row) for e in ("trial_low", "trial_high")))
    count = f"{row['trial_values']:.0f} " * (row["trial_values"] > 1)
    return f"{span} with {count}{row['trial']}"


def _counterpart(exhibit: Exhibit, results: Path, ran: Collection[str]) -> str:
    if not exhibit.run:
        return f"None. {exhibit.note}"
    path = f"{exhibit.run}/{exhibit.file}"
    made = exhibit.run in ran and (results / path).exists()
    return f"`{path}`{'' if made else ', which these results lack'}. {exhibit.note}".strip()


def _table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, lines)])


if __name__ == "__main__":
    folder, page = map(Path, sys.argv[1:])
    with replacing(page) as draft:
        draft.write_text(reproduction_page(folder), encoding="utf-8")
