"""The papers' figures, as `resources/published` records them."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, Literal

from chargeplan.core.paths import RESOURCES
from chargeplan.core.settings import Strict, validate
from chargeplan.io.yaml_file import read_yaml


class Case(Strict):
    """One published value."""

    where: dict[str, Any] = {}  # the settings that differ from the figure's
    published: float | Literal["falls", "rises"]
    why: str = ""  # said if ours does not match


class Trial(Strict):
    """The one change that tests a cause on record. Each seed of a run gives it one value."""

    change: str  # in words
    data: str = ""  # other data to repeat the figure on
    where: dict[str, Any] = {}  # the settings that it changes, apart from the seed
    against: dict[str, Any] = {}  # likewise, in the scenario that a change is measured from


class Data(Strict):
    """Inputs on which a figure can be repeated."""

    kind: Literal["same", "stand-in", "synthetic"]
    settings: dict[str, Any]
    why: str = ""  # with `trial`, in place of each figure's own
    trial: Trial | None = None


class Figure(Strict):
    name: str
    measure: str  # an expression in the summary's columns
    error: str = ""  # the column with half of its 95% interval
    unit: Literal["number", "share", "change"] = "number"
    data: tuple[str, ...]
    where: dict[str, Any] = {}  # the settings that differ from the study's defaults
    free: tuple[str, ...] = ()  # the settings that may have any value
    against: dict[str, Any] | None = None  # the scenario that a change is measured from
    within: float = 0  # the difference that still matches
    signed: bool = False  # its sign is a finding, as a saving's is
    why: str = ""
    proves: bool = False  # on the same data and model, so that a proven optimum settles it
    trial: Trial | None = None
    by: tuple[str, ...] = ()
    cases: tuple[tuple[Any, ...], ...]  # the values of `by`, the published value, optionally a why

    def each_case(self) -> Iterator[Case]:
        for values in self.cases:
            published, *why = values[len(self.by) :]
            yield Case(where=dict(zip(self.by, values)), published=published, why="".join(why))


class Exhibit(Strict):
    """A table or figure of results in the text, with our counterpart or the reason for none."""

    label: str
    shows: str
    run: str = ""  # of config/paper.yaml
    file: str = "summary.csv"  # in that run's folder
    note: str = ""


class Paper(Strict):
    source: str
    data: dict[str, Data]
    figures: tuple[Figure, ...]
    exhibits: tuple[Exhibit, ...] = ()


def paper_file(study: str) -> Path:
    return RESOURCES / "published" / f"{study}.yaml"


@cache
def paper(study: str) -> Paper:
    if not paper_file(study).exists():  # the study repeats no paper
        return Paper(source="", data={}, figures=())
    return validate(Paper, read_yaml(paper_file(study), config=False), str(paper_file(study)))
