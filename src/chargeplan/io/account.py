"""The account of a run's input: what was read, what was left out on request, and what was lost.

A stage keeps it as the table `account`. Each entry has a `kind`:

- `read`: the study's main table. Its text names the rows, and its `unit` the amounts.
- `left_out`: rows of it that the settings exclude, or that have no need of the plan.
- `set_aside`: rows of it that could not be used. The text is the reason.
- `loss`: a sentence on other input that could not be used, for the headline.
- `notice`: a sentence on how some input was read.
- `currency`, `marked`: see `core.notes`.
"""

import logging
from collections.abc import Iterable, Mapping
from functools import cached_property
from math import nan
from typing import Any, Literal

import pandas as pd

from chargeplan.core.marks import in_km, plain
from chargeplan.core.notes import Note

log = logging.getLogger(__name__)

Kind = Literal["read", "left_out", "set_aside", "loss", "notice", "currency", "marked"]
MATTERS = 0.01  # the share of the main table from which a loss belongs in the headline


def entry(
    kind: Kind, text: str, rows: int = 0, amount: float = nan, unit: str = ""
) -> pd.DataFrame:
    text = text if kind == "marked" else plain(text)
    fields = {"kind": kind, "text": text, "rows": int(rows), "amount": float(amount), "unit": unit}
    return pd.DataFrame([fields])


def notice(text: str, loss: bool = False) -> pd.DataFrame:
    """Also logged, for a program that reads its input and solves nothing."""
    log.warning("%s", in_km(text), extra={"accounted": True})
    return entry("loss" if loss else "notice", text)


def of_notes(notes: Iterable[Note]) -> list[pd.DataFrame]:
    return [
        notice(text, kind == "loss") if kind in ("loss", "notice") else entry(kind, text)
        for kind, text, _ in notes
    ]


def book(parts: Iterable[pd.DataFrame] = ()) -> pd.DataFrame:
    return pd.concat([entry("read", "")[:0], *parts], ignore_index=True)


def of_set_aside(aside: pd.DataFrame) -> pd.DataFrame:
    """The entries for a `set_aside` table whose items are rows of the main table."""
    counts = aside.groupby(["asked", "reason"], sort=False).size()
    return book(
        entry("left_out" if asked else "set_aside", reason, rows)
        for (asked, reason), rows in counts.items()
    )


class Account:
    """The entries of all the stages that a scenario rests on."""

    def __init__(self, inputs: Mapping[str, Any]) -> None:
        kept = (
            each.get("account") if isinstance(each, Mapping) else getattr(each, "account", None)
            for each in inputs.values()
        )
        self._entries = book(part for part in kept if part is not None)

    def _of(self, kind: Kind) -> pd.DataFrame:
        return self._entries[self._entries["kind"] == kind]

    def texts(self, kind: Kind) -> list[str]:
        return list(self._of(kind)["text"])

    @property
    def measures(self) -> dict[str, float]:
        read, left_out, lost = self._of("read"), self._of("left_out"), self._of("set_aside")
        if read.empty:
            return {}
        rows = [int(part["rows"].sum()) for part in (read, left_out, lost)]
        measures: dict[str, float] = {
            "rows_read": rows[0],
            "rows_used": rows[0] - rows[1] - rows[2],
            "rows_left_out": rows[1],
            "rows_set_aside": rows[2],
        }
        if read["unit"].iloc[0] == "flow":
            parts = {"flow_read": read, "flow_left_out": left_out, "flow_set_aside": lost}
            measures |= {name: float(part["amount"].sum()) for name, part in parts.items()}
        return measures

    def share_kept(self, reason: str) -> float:
        """The flow that is used, as a share of that and of what was left out for this reason."""
        left_out, flows = self._of("left_out"), self.measures
        used = flows["flow_read"] - flows["flow_left_out"] - flows["flow_set_aside"]
        cut = left_out["amount"][left_out["text"] == reason].sum()
        return float(used / (used + cut)) if cut else 1

    @cached_property
    def losses(self) -> list[str]:
        """The sentences that belong beside the answer."""
        return self.main_losses + self.texts("loss")

    @property
    def main_losses(self) -> list[str]:
        """That of the main table, if it matters."""
        sentence, share = self._main_loss()
        return [sentence] * (share >= MATTERS)

    @property
    def notices(self) -> list[str]:
        sentence, share = self._main_loss()
        return [sentence] * (0 < share < MATTERS) + self.texts("notice")

    def _main_loss(self) -> tuple[str, float]:
        lost = self._of("set_aside").groupby("text")[["amount", "rows"]].sum()
        if not lost["rows"].sum():
            return "", 0.0
        read = self._of("read").agg({"text": "max", "unit": "max", "rows": "sum", "amount": "sum"})
        by_flow = read["unit"] == "flow" and lost["amount"].sum() > 0
        by = "amount" if by_flow else "rows"
        # Rows of another site or period were never looked at, so they do not thin the share.
        whole = read[by] - (0 if read["unit"] == "flow" else self._of("left_out")[by].sum())
        share, causes = lost[by].sum() / whole, lost[lost[by] > 0]
        counts = f"{_plain(lost[by].sum())} of {_plain(whole)} {read['text']}"
        part = percent(share) + " of the flow" * bool(by_flow)
        cause = "The commonest cause" if len(causes) > 1 else "The cause"
        return f"{counts} ({part}) could not be used. {cause}: {causes[by].idxmax()}.", float(share)


def percent(share: float) -> str:
    """It never rounds to none or to all."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.1%}".replace(".0%", "%")


def _plain(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
