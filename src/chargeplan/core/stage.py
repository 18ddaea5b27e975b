"""A stage of the pipeline as it is declared, and as it is bound to one scenario's settings."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from importlib.util import resolve_name
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from chargeplan.core.fingerprint import checksum, digest, source_hash, versions
from chargeplan.core.settings import Frame

# What reads, projects and computes. A solve adds its solver, and a figure what draws it.
LIBRARIES = (
    *("numpy", "scipy", "pandas", "pyarrow", "numba", "networkx", "pydantic", "vrplib"),
    *("geopandas", "shapely", "pyproj", "pyogrio", "osmium", "osmnx"),
    *("python-calamine", "charset-normalizer"),
)


@dataclass(frozen=True, eq=False)
class Step:
    """One call of a stage's function. Equal keys mean equal tables."""

    name: str
    function: str  # module:name, imported only by the job that runs it
    tables: tuple[str, ...]
    settings: Mapping[str, Any]
    inputs: Mapping[str, "Step"] = field(default_factory=dict)
    datasets: tuple[str, ...] = ()
    opens: str = ""
    amends: str = ""
    download: bool = False
    optional: tuple[str, ...] = ()  # the inputs that it may lack
    modules: tuple[str, ...] = ()  # what it imports by name, which a scan of imports cannot see
    libraries: tuple[str, ...] = LIBRARIES
    offers: str = ""  # a function of its tables, which a later stage gets beside them
    given: Any = None  # a result that a program has passed in, so that nothing is computed
    rule: str = ""  # that of its stage

    @cached_property
    def files(self) -> tuple[str, ...]:
        """The files and data frames that its settings name."""
        listed = (each if isinstance(each, tuple) else (each,) for each in self.settings.values())
        return tuple(file for value in chain(*listed) for file in getattr(value, "files", ()))

    @cached_property
    def recipe(self) -> dict[str, Any]:
        """All that its tables depend on. A download depends on no code, nor on its deadline."""
        code = () if self.download else (self.function.split(":")[0], *self.modules)
        settings = {k: v for k, v in self.settings.items() if k != "download_seconds"}
        return {
            "function": self.function,
            "settings": to_jsonable_python(settings),
            "source": source_hash(*code),
            "checksums": {
                str(file): id(file.frame) if isinstance(file, Frame) else checksum(Path(file))
                for file in self.files
            },
            "inputs": {name: step.key for name, step in self.inputs.items()},
        } | ({} if self.download else {"libraries": versions(*self.libraries)})

    @cached_property
    def key(self) -> str:
        return digest(self.recipe if self.given is None else id(self.given))


def lineage(steps: Iterable[Step]) -> list[Step]:
    """These steps and all that they rest on, each once and after its inputs."""
    found: dict[str, Step] = {}
    for step in steps:
        if step.key not in found:
            found |= {each.key: each for each in [*lineage(step.inputs.values()), step]}
    return list(found.values())


@dataclass(frozen=True)
class Stage:
    """A function from settings and earlier stages' tables to tables, and its Snakemake rule.

    The function takes what it names of `settings`, `data` (the folder of the public data sets) and
    the stages that it comes `after`. It sees only the settings that it `reads`, so a setting that
    is missing from its key is an error and never an old result.
    """

    name: str  # of the argument that later functions get
    rule: str  # also the name of its folder in the cache
    doc: str
    function: str  # module:name; a leading dot is the study's package
    _: KW_ONLY
    tables: tuple[str, ...]
    reads: tuple[str, ...] | Callable[[Any], dict[str, Any]] = ()
    after: tuple[str, ...] = ()
    when: Callable[[Any], object] = lambda settings: True
    datasets: Callable[[Any], tuple[str, ...]] = lambda settings: ()  # files of the registry
    opens: str = ""  # a function that turns its tables into the argument
    amends: str = (
        ""  # a function of the network and its tables, for the network that later ones get
    )
    download: bool = False
    parallel: bool = False  # it gains from several cores
    memory_mb: int = 4000
    minutes: int = 30

    def step(self, settings: Any, earlier: Mapping[str, Step], package: str = "") -> Step:
        reads = self.reads
        return Step(
            self.name,
            resolve_name(self.function, package),
            self.tables,
            reads(settings)
            if callable(reads)
            else {name: getattr(settings, name) for name in reads},
            {name: earlier[name] for name in self.after if name in earlier},
            self.datasets(settings),
            self.opens,
            self.amends,
            self.download,
            self.after,
            rule=self.rule,
        )
