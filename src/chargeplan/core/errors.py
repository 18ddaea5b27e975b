"""The errors that end a run with one message and no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class ChargeplanError(Exception):
    """An error whose message is all that the user needs."""


class InputError(ChargeplanError):
    """A file or setting cannot be used. The message gives its place and the remedy.

    Example:
        >>> import chargeplan
        >>> try:
        ...     chargeplan.run({"runs": {"a": {"study": "coridor"}}})
        ... except chargeplan.InputError as error:
        ...     print(error)
        the config: runs.a.study: there is no 'coridor'. Did you mean 'corridor'?
    """


class MissingFile(InputError):
    """A run's file is not there, which need not stop the other runs."""


class DownloadError(ChargeplanError):
    """Data could not be fetched."""


class DiskFull(ChargeplanError, OSError):
    """There is no room for a file."""

    def __str__(self) -> str:
        return f"{self.args[0]} could not be written for want of space. Free some, and run again."


class SolverError(ChargeplanError):
    """The solver failed on a valid model."""


class CheckError(ChargeplanError):
    """A plan failed its independent check, which is a bug in the method that made it."""


def near_miss(word: str, choices: Iterable[str]) -> str:
    """A sentence that suggests the choice closest to `word`, or nothing."""
    known = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), known, n=1, cutoff=0.65)
    return f" Did you mean '{known[close[0]]}'?" if close else ""
