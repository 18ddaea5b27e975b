"""Fails if a published figure that matched no longer does: matches.py RESULTS [--record].

--record adds those that match now to .ci/matches.csv. Only a person takes one out.
"""

import sys
from pathlib import Path

import pandas as pd

RECORD = Path(__file__).with_suffix(".csv")
NAMES = ["study", "figure", "case", "data"]

comparison = pd.read_parquet(Path(sys.argv[1], "comparison.parquet"))
recorded = pd.read_csv(RECORD, dtype=str, keep_default_na=False)
if "--record" in sys.argv:
    matching = comparison.loc[comparison["verdict"] == "matches", NAMES]
    recorded = pd.concat([recorded, matching]).drop_duplicates().sort_values(NAMES)
    recorded.to_csv(RECORD, index=False)
now = recorded.merge(comparison, how="left", on=NAMES).fillna({"verdict": "is not compared"})
if len(lost := now[now["verdict"] != "matches"]):
    table = lost[[*NAMES, "published", "ours", "verdict"]].to_string(index=False)
    sys.exit(f"These published figures matched, and no longer do:\n{table}")
print(f"{len(recorded)} published figures still match.")
