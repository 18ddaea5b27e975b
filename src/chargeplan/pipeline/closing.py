"""What the terminal shows when a run ends."""

import sys
from collections import Counter

import pyarrow.parquet as pq
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from chargeplan.config import Config


def show_answers(config: Config) -> None:
    header = Column("Run", overflow="fold"), "Scenarios", "Objective", "Largest gap"
    table = Table(*header, box=None, pad_edge=False)
    notes = []
    for run in config.runs.values():
        with (config.results / run.name / "summary.parquet").open("rb") as file:
            rows = pq.read_table(file).to_pylist()
        statuses = ", ".join(f"{n} {s}" for s, n in Counter(row["status"] for row in rows).items())
        objectives = [row["objective"] for row in rows if row["objective"] is not None]
        ends = dict.fromkeys(f"{f(objectives):,.7g}" for f in (min, max) if objectives)
        gaps = [row["gap"] for row in rows if row["gap"] is not None]
        gap = f"{max(gaps):.2%}" if gaps else ""
        table.add_row(Text(run.name), statuses, " to ".join(ends), gap)
        notes += [f"{run.name}, {r['scenario']}: {r['reason']}" for r in rows if r["reason"]][:3]
    Console(stderr=True).print(table)
    print(*notes, f"Report: {config.results / 'report.html'}", sep="\n", file=sys.stderr)
