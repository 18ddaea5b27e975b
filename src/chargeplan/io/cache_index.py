"""Finding a step's tables, which are in `cache/<rule>/<label>~<key>`.

The label is for people, and follows the config. A folder is found by its key alone.
"""

from pathlib import Path

from chargeplan.core.stage import Step

FETCH_RULE = "fetch_dataset"
RELEASED_FOLDERS = {"download_roads": "download", FETCH_RULE: "fetch"}  # as releases named them
KEY_LENGTH = 16
ANY_JOB = "*" + "[0-9a-f]" * KEY_LENGTH


def key_of(job: str) -> str:
    return job[-KEY_LENGTH:]


class CacheIndex:
    """Each rule's folder is listed once, when it is first needed."""

    def __init__(self, results: Path) -> None:
        self.root = results / "cache"
        self._listed: dict[str, dict[str, list[Path]]] = {}
        self._found: dict[str, Path | None] = {}

    def forget(self) -> None:
        self._listed.clear()
        self._found.clear()

    def folders(self, rule: str) -> dict[str, list[Path]]:
        """By their keys. A key has several only where two copies of a cache were merged."""
        if rule not in self._listed:
            listed: dict[str, list[Path]] = {}
            for name in filter(None, (rule, RELEASED_FOLDERS.get(rule))):
                for folder in sorted(self.root.glob(f"{name}/{ANY_JOB}/")):
                    listed.setdefault(key_of(folder.name), []).append(folder)
            self._listed[rule] = listed
        return self._listed[rule]

    def found(self, step: Step) -> Path | None:
        def whole(folder: Path) -> bool:
            return all((folder / f"{table}.parquet").exists() for table in step.tables)

        if step.key not in self._found:
            folders = self.folders(step.rule).get(step.key, [])
            begun = (folder for folder in folders if folder.parent.name == step.rule)
            self._found[step.key] = next(filter(whole, folders), next(begun, None))
        return self._found[step.key]

    def dataset(self, file: str) -> Path:
        """Where a file of the registry is, or else where it will be."""
        present, released = (
            self.root / n / file for n in (FETCH_RULE, RELEASED_FOLDERS[FETCH_RULE])
        )
        return released if released.is_file() and not present.exists() else present
