"""A finished run as a program sees it: its tables, its figures and its answer."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from chargeplan import studies
from chargeplan.core.errors import InputError
from chargeplan.core.lazy import load
from chargeplan.core.run import Run
from chargeplan.io.record import Record
from chargeplan.io.store import Tables, as_stored, write_csv, write_parquet
from chargeplan.io.stores import Store
from chargeplan.report.geopackage import write_geopackage
from chargeplan.report.tables import tally_of
from chargeplan.report.view import RunView
from chargeplan.report.workbook import write_workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_REMARKS = 3  # in an answer; the summary has all


class RunResult:
    """The results of one run of a config, as `chargeplan.run` returns them.

    Attributes:
        summary: One row for each scenario, with its status, bound and measures.
        tables: All the run's tables by name, `summary` and `set_aside` among them. They equal
            the Parquet files that the workflow writes.

    Example:
        >>> import chargeplan
        >>> run = {"study": "corridor", "network": "n25", "range": 15, "sweep": {"stations": [5, 6]}}
        >>> result = chargeplan.run({"runs": {"n25": run}})["n25"]
        >>> result.tables["stations"].groupby("scenario").size().tolist()
        [5, 6]
        >>> result.plot().get_suptitle()
        'Stations, sized by the flow that charges there'
        >>> result.save("n25")
    """

    def __init__(self, run: Run, tables: Tables, store: Store, marked: Sequence[str] = ()) -> None:
        self.tables = {name: as_stored(table) for name, table in tables.items()}
        self.summary: pd.DataFrame = self.tables["summary"]
        self._view = RunView(run, self.tables, store, marked)

    def plot(self, name: str | None = None) -> Figure:
        """Draws one of the study's figures.

        Args:
            name: A figure that the study's page lists. The default is the first, usually a map.

        Returns:
            A matplotlib figure.

        Raises:
            InputError: No scenario has a plan, or there is no such figure.
        """
        study = studies.find(self._view.study)
        if self._view.solved.empty and not study.audits:
            raise InputError(f"There is no plan to draw. {self.summary['reason'].iloc[0]}")
        # By name, so that a change to the figures does not count as one to the tables.
        return load("chargeplan.report.finish:pick")(study.load(study.figures), self._view, name)

    def save(self, folder: str | PathLike[str]) -> None:
        """Writes the tables as the workflow would, as Parquet and CSV, a GeoPackage and a workbook.

        Args:
            folder: The folder to write. It is made if need be. Results that were saved there are
                replaced, and any other file that is in the way moves into its subfolder `kept`.

        Raises:
            InputError: One of the inputs would be replaced.
            OSError: The folder cannot be written.
        """
        with Record(Path(folder).expanduser()).writing(map(Path, self._view.files)) as drafts:
            write_run(self._view, drafts)

    def __repr__(self) -> str:
        return "\n".join(answer_lines(self._view))

    def _repr_html_(self) -> str:
        lines = "<br>".join(escape(line.strip()) for line in answer_lines(self._view))
        shown = self.summary.drop(columns="reason").dropna(axis=1, how="all").set_index("scenario")
        table = (shown.T if len(shown) == 1 else shown).to_html(max_rows=60, na_rep="")
        sizes = ", ".join(f"{name} ({len(rows):,} rows)" for name, rows in self.tables.items())
        return f"<p>{lines}</p>{table}<p>Tables: {sizes}</p>"


def write_run(run: RunView, folder: Path, **more: Any) -> None:
    study = studies.find(run.study)
    wording = study.load(study.wording)
    maps = wording.maps(run, list(run.solved["scenario"]))
    write_geopackage(run, folder / "plan.gpkg", list(study.tables), maps)
    write_workbook(run, wording, maps, folder / "plan.xlsx")
    provenance = run.provenance() | more
    for name, table in run.tables.items():
        quantities = {column: wording.quantity(run, column, name) for column in table}
        origin = provenance | ({"marked": run.marked} if name == "summary" else {})
        write_csv(table, folder / f"{name}.csv")
        write_parquet(table, folder / f"{name}.parquet", origin, quantities)


def answer_lines(run: RunView) -> list[str]:
    """The run's answer in words, how sure it is, and the first remarks on its scenarios."""
    study, rows, answer = studies.find(run.study), run.summary, "No plan."
    answer = " ".join([answer, *run.account(rows["scenario"].iloc[0]).losses])
    for scenario in run.sample(1):
        answer = study.load(study.wording).sentence(run, scenario)
        answer += f" [{run.case(scenario)}]" * bool(run.swept)
    said = {
        name: run.units.text(run.remark(name)) for name in rows["scenario"][rows["reason"] != ""]
    }
    alike = len(said) == len(rows) and len(set(said.values())) == 1
    remarks = list(
        dict.fromkeys(
            f"  {why}" if alike else f"  {name}: {why}" for name, why in said.items() if why
        )
    )
    return [
        f"{run.name}: {answer}",
        f"  {tally_of(study.load(study.wording).proven, rows)}.",
        *remarks[:MAX_REMARKS],
        *(f"  Note: {run.units.text(notice)}" for notice in run.notices),
    ]
