"""Compares two results folders: same_tables.py A B [--optima].

With --optima only the statuses and objectives must agree, since solvers break ties differently.
"""

import sys
from pathlib import Path

import pandas as pd

first, second = map(Path, sys.argv[1:3])
optima = "--optima" in sys.argv
patterns = ["*/summary.parquet"] if optima else ["*.parquet", "*/*.parquet"]
files, others = (
    sorted(file.relative_to(folder) for pattern in patterns for file in folder.glob(pattern))
    for folder in (first, second)
)
if not files or files != others:
    sys.exit(f"The folders hold different tables, or none: {set(files) ^ set(others)}")
for file in files:
    a, b = (
        pd.read_parquet(folder / file).drop(columns="seconds", errors="ignore")
        for folder in (first, second)
    )
    if optima:  # each is within the default gap of the optimum
        a, b = (table[["scenario", "status", "objective"]] for table in (a, b))
        pd.testing.assert_frame_equal(a, b, rtol=1e-4, atol=1e-6, obj=str(file))
    else:
        pd.testing.assert_frame_equal(a, b, check_exact=True, obj=str(file))
print(f"{len(files)} tables agree.")
