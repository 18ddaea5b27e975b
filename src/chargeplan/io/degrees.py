"""Latitudes and longitudes in degrees, minutes and seconds, or with a letter for their sign."""

import re
from typing import Any

import pandas as pd

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+−]?)\s*{_PART}(?:\s*(?:[°º˚:]|deg|d)\s*|\s+|-(?=\d)|(?=[NSEW]$))"
    rf"(?:{_PART}(?:\s*(?:['’‘′´`:]|min|m)\s*|\s+|-(?=\d)|(?=[NSEW]?$))"
    rf"(?:{_PART}\s*(?:[\"”“″]|['’′´]{{2}}|sec|(?-i:s))?)?)?\s*([NSEW]?)",
    re.IGNORECASE,
)


def as_decimals(cells: pd.Series, letters: str) -> pd.Series:
    """The cells, with each such angle as a number. `letters` is `NS` or `EW`, and an angle with
    another letter stays as it is."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells
    if cells.dtype == "str" and cells.str.fullmatch(r"[-+]?[\d.,]*").all():
        return cells
    return pd.Series([_decimal(cell, letters) for cell in cells], cells.index, object, cells.name)


def _decimal(cell: Any, letters: str) -> Any:
    if not isinstance(cell, str) or re.fullmatch(r"[-+−]?[\d.,]*", cell.strip()):
        return cell
    if not (found := _ANGLE.fullmatch(cell.strip() + " ")):
        found = _ANGLE.fullmatch(cell.strip())
    if not found:
        return cell
    before, sign, *parts, after = found.groups()
    letter = (before + after).upper()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if len(letter) > 1 or letter not in letters or max(minutes, seconds) > 60:
        return cell
    negative = sign in ("-", "−") or letter in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)
