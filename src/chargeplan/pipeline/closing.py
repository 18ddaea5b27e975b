"""What the terminal shows when a run ends."""

import sys
from collections import Counter

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from chargeplan.lazy import load
from chargeplan.pipeline.schedule import Schedule
from chargeplan.report.labels import describe
from chargeplan.report.view import RunView


def show_answers(schedule: Schedule) -> None:
    results, notes = schedule.config.results, []
    header = Column("Run", overflow="fold"), "Answer", "Scenarios", "Largest gap"
    table = Table(*header, box=None, pad_edge=False)
    for name in schedule.config.runs:
        run = RunView(schedule.run_task(name), results / name)
        rows = run.summary
        answer = "No plan."
        for scenario in run.sample(1):
            answer = load(f"chargeplan.studies.{run.study}.answer:WORDING").sentence(run, scenario)
            answer += f" [{describe(run.swept_values(scenario))}]" * bool(run.swept)
        statuses = ", ".join(f"{n} {status}" for status, n in Counter(rows["status"]).items())
        unbounded = run.solved["gap"].isna().sum()
        gaps = [f"{rows['gap'].max():.2%}"] * bool(rows["gap"].notna().any())
        gap = ", ".join(gaps + [f"{unbounded} with no bound"] * bool(unbounded))
        table.add_row(Text(name), Text(answer), statuses, gap)
        notes += [f"{name}, {s}: {why}" for s, why in zip(rows["scenario"], rows["reason"]) if why][
            :3
        ]
    Console(stderr=True, width=None if sys.stderr.isatty() else 140).print(table)
    print(*notes, f"Report: {results / 'report.html'}", sep="\n", file=sys.stderr)
