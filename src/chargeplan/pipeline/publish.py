"""The jobs that show results: a run's figures, and the report of all runs."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from chargeplan import studies
from chargeplan.core.fingerprint import checksum
from chargeplan.core.marks import counted
from chargeplan.core.run import Run
from chargeplan.io.atomic import replacing
from chargeplan.io.provenance import read_provenance
from chargeplan.io.record import Record
from chargeplan.io.store import Folder, write_csv, write_parquet
from chargeplan.io.stores import Cache
from chargeplan.pipeline.compare import compare
from chargeplan.pipeline.folder import results_record
from chargeplan.pipeline.published import paper_file
from chargeplan.pipeline.run_folder import FIGURES_KEY, figures_of
from chargeplan.pipeline.terminal import ANSWERS
from chargeplan.report.html import Section, write_report
from chargeplan.report.pictures import write_pictures
from chargeplan.report.tables import tally
from chargeplan.report.timing import job_times
from chargeplan.report.view import RunView
from chargeplan.studies.run_result import answer_lines

FEW_RUNS = 5


def _view(run: Run, results: Path) -> RunView:
    recorded = Record(results / run.name).files
    marked = read_provenance(results / run.name / "summary.parquet").get("marked", ())
    return RunView(run, Folder(results / run.name, recorded), Cache(results), marked)


def draw(run: Run, results: Path, key: str) -> None:
    study, view = studies.find(run.study), _view(run, results)
    with Record(results / run.name).writing() as drafts:
        figures, wording = map(study.load, (study.figures, study.wording))
        write_pictures(view, figures, wording, study.audits, drafts / "figures")
        with replacing(drafts / FIGURES_KEY) as draft:
            draft.write_text(key)


def _pictures(folder: Path) -> list[Path]:
    return [folder / name for name in figures_of(Record(folder)) if name.endswith(".png")]


def publish(
    runs: list[Run],
    failures: dict[str, str],
    results: Path,
    benchmarks: dict[Path, tuple[str, str]],
    key: str,
) -> None:
    views, used = [_view(run, results) for run in runs], [studies.find(run.study) for run in runs]
    comparison = compare(views)
    sections = [
        Section(view, study.load(study.wording), study.audits, _pictures(results / view.name))
        for view, study in zip(views, used)
    ]
    papers = {s.name: checksum(file) for s in used if (file := paper_file(s.name)).exists()}
    provenance = {"runs": [run.name for run in runs], "checksums": papers, "key": key}
    with results_record(results).writing() as drafts:
        write_report(sections, failures, comparison, drafts / "report.html", job_times(benchmarks))
        write_csv(comparison, drafts / "comparison.csv")
        write_parquet(comparison, drafts / "comparison.parquet", provenance)
    with replacing(results / ANSWERS) as draft:
        draft.write_text("".join(f"{line}\n" for line in _answers(views)), "utf-8")


def _answers(views: list[RunView]) -> Iterator[str]:
    """Beside a planner's runs, the papers' get one line in all. Many runs get fewer lines each."""
    plans = [view for view in views if not view.for_researchers] or views
    for view in plans:
        answer, standing, *remarks = answer_lines(view)
        yield from (
            [answer, standing] if len(plans) <= FEW_RUNS else [f"{answer} {standing.strip()}"]
        )
        yield from remarks
    if others := [view.summary for view in views if view not in plans]:
        runs = counted(len(others), "run")
        yield f"For researchers: {runs}, with {tally(pd.concat(others, ignore_index=True))}."
