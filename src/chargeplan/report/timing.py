"""Where a workflow's time went, from the benchmark files of its jobs."""

import csv
from collections.abc import Mapping
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd

SLOWEST = 10


def job_times(benchmarks: Mapping[Path, tuple[str, str]]) -> pd.DataFrame:
    """`benchmarks` has each file's rule and job. A job whose file is gone has no figures."""
    rows = [(*about, *_figures(file)) for file, about in benchmarks.items()]
    return pd.DataFrame(rows, columns=["rule", "job", "seconds", "memory_mb"])


def _figures(file: Path) -> tuple[float, float]:
    try:
        with file.open(encoding="utf-8") as lines:
            row = next(csv.DictReader(lines, delimiter="\t"))
        # A forked solver shares its parent's pages, which RSS counts twice. Only Linux has PSS.
        return float(row["s"]), float(row["max_pss"]) or float(row["max_rss"])
    except (OSError, StopIteration, KeyError, TypeError, ValueError):
        return nan, nan


def timing_tables(jobs: pd.DataFrame) -> dict[str, Any] | None:
    timed = jobs.dropna().sort_values("seconds", ascending=False)
    if timed.empty:
        return None
    total, lacking = timed["seconds"].sum(), len(jobs) - len(timed)
    rules = timed.groupby("rule").agg(
        jobs=("job", "size"), seconds=("seconds", "sum"), memory_mb=("memory_mb", "max")
    )
    return {
        "lead": f"The {len(timed):,} jobs behind these results took {total:,.1f} s in all, each when"
        " it last ran. Jobs run side by side, so the wait was shorter with several cores."
        + f" Another {lacking:,} have no benchmark file."
        * bool(lacking),
        "rules": {
            "header": ["Rule", "Jobs", "Time (s)", "Share of the time", "Most memory (MB)"],
            "numeric": [False, True, True, True, True],
            "rows": [
                [rule, f"{count:,}", f"{seconds:,.1f}", f"{seconds / total:.0%}", f"{memory:,.0f}"]
                for rule, count, seconds, memory in rules.sort_values(
                    "seconds", ascending=False
                ).itertuples()
            ],
        },
        "slowest": {
            "header": ["Rule", "Run and scenario", "Time (s)", "Memory (MB)"],
            "numeric": [False, False, True, True],
            "rows": [
                [rule, job, f"{seconds:,.1f}", f"{memory:,.0f}"]
                for rule, job, seconds, memory in timed.head(SLOWEST).itertuples(index=False)
            ],
        },
    }
