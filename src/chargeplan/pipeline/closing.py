"""What the terminal shows when a run ends."""

import sys
from collections import Counter

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from chargeplan.lazy import load
from chargeplan.pipeline.schedule import Schedule
from chargeplan.report.view import RunView

MAX_REMARKS = 3  # of a run; the report has all


def show_answers(schedule: Schedule) -> None:
    results = schedule.config.results
    runs = [RunView(schedule.run_task(name), results / name) for name in schedule.config.runs]
    header = Column("Run", overflow="fold"), "Answer", "Scenarios", "Largest gap"
    table = Table(*header, box=None, pad_edge=False)
    for run in runs:
        statuses = (f"{n} {status}" for status, n in Counter(run.summary["status"]).items())
        table.add_row(Text(run.name), Text(_answer(run)), ", ".join(statuses), _gap(run))
    Console(stderr=True, width=None if sys.stderr.isatty() else 140).print(table)
    remarks = [remark for run in runs for remark in _remarks(run)[:MAX_REMARKS]]
    print(*remarks, f"Report: {results / 'report.html'}", sep="\n", file=sys.stderr)


def _answer(run: RunView) -> str:
    if run.solved.empty:
        return "No plan."
    scenario = run.sample(1)[0]
    answer: str = load(f"chargeplan.studies.{run.study}.answer:WORDING").sentence(run, scenario)
    return f"{answer} [{run.case(scenario)}]" if run.swept else answer


def _gap(run: RunView) -> str:
    gaps = run.solved["gap"]
    parts = [f"{gaps.max():.2%}"] if gaps.notna().any() else []
    if unbounded := gaps.isna().sum():
        parts.append(f"{unbounded} with no bound")
    return ", ".join(parts)


def _remarks(run: RunView) -> list[str]:
    rows = run.summary
    return [
        f"{run.name}, {name}: {why}" for name, why in zip(rows["scenario"], rows["reason"]) if why
    ]
