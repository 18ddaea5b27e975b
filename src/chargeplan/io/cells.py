"""From cells as people type them to ids, numbers and flags."""

import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from chargeplan.core.errors import InputError
from chargeplan.io.rows import in_files

BLOCK = 100_000  # cells that are worked on at one time, since each step copies them
_DASHES = ["-", "--", "---", "‐", "‑", "‒", "–", "—", "―", "−", "－", "/", "\\", "./.", "-/-"]
_NO_VALUE = ["", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", *_DASHES]
_FLAGS = dict.fromkeys(["1", "1.0", "1,0", "true", "t", "yes", "y", "x", "✓"], True)
_FLAGS |= dict.fromkeys(["wahr", "ja", "vrai", "oui", "sí", "si", "verdadero", "waar"], True)
_FLAGS |= dict.fromkeys(["0", "0.0", "0,0", "false", "f", "no", "n"], False)
_FLAGS |= dict.fromkeys(["falsch", "nein", "faux", "non", "falso", "nee", "onwaar"], False)
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 and 1,234
_THIN = "[ \xa0\u202f\u2009'’]"  # what stands between thousands and is never a decimal mark
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PLAIN = {".": r"-?[0-9]+(?:\.[0-9]+)?", ",": "-?[0-9]+"}  # which Arrow reads as they are
_SPELLING = {
    ".": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d\d)*(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}


def refuse(wrong: pd.Series, cells: pd.Series, file: str, complaint: str) -> None:
    """Raises for the first wrong cell. `complaint` follows its value and gives the remedy."""
    if wrong.any():
        first = int(np.argmax(wrong.to_numpy()))
        value = as_id(cells.iloc[first])
        more = f" {wrong.sum() - 1:,} more rows are like it." if wrong.sum() > 1 else ""
        shown = f"'{value[:60]}'" if value else "an empty cell"
        (file,), (row,) = in_files(file, cells.index[[first]].to_numpy())
        raise InputError(f"{file}, row {row}, column '{cells.name}': {shown} {complaint}{more}")


def refuse_most(wrong: pd.Series, cells: pd.Series, file: str, complaint: str) -> None:
    """A few wrong cells are their rows' fault. If most are wrong, the column is misread."""
    if wrong.any() and 2 * wrong.sum() > max((~blank(texts(cells))).sum(), 2):
        refuse(wrong, cells, file, complaint)


def as_id(cell: Any) -> str:
    """A cell as text. Spreadsheets keep 7 as 7.0, which is still the place called 7."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff")
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def by_block(work: Callable[[pd.Series], Any], cells: pd.Series) -> Any:
    return pd.concat(
        work(cells.iloc[at : at + BLOCK]) for at in range(0, max(len(cells), 1), BLOCK)
    )


def all_like(cells: pd.Series, pattern: str) -> bool:
    """Clean text, as most is, needs neither work nor a copy."""
    return bool(cells.dtype == "str" and cells.str.fullmatch(pattern).all())


def texts(cells: pd.Series) -> pd.Series:
    def cleaned(block: pd.Series) -> pd.Series:
        if all_like(block, "(?:[!-~](?:[ -~]*[!-~])?)?"):
            return block
        return pd.Series([as_id(cell) for cell in block.tolist()], block.index, "str", block.name)

    return by_block(cleaned, cells)


def blank(text: pd.Series) -> pd.Series:
    return text.str.lower().isin(_NO_VALUE)


def without_dashes(cells: pd.Series) -> pd.Series:
    """People put a dash or a slash where they have nothing to say."""
    if cells.dtype == "str":
        dashes = cells.str.strip().isin(_DASHES)
    elif cells.dtype == object:
        dashes = cells.map(lambda cell: isinstance(cell, str) and cell.strip() in _DASHES)
    else:
        return cells
    return cells.mask(dashes, "") if dashes.any() else cells


def flags(cells: pd.Series, file: str) -> pd.Series:
    text = texts(cells)
    values = text.str.lower().map(_FLAGS)
    refuse(values.isna() & ~blank(text), cells, file, "is neither yes nor no. Write 1 or 0.")
    return values.astype("boolean")


def numerals(cells: pd.Series) -> pd.Series:
    """The cells that are text, without currency signs and spaces between thousands; others empty."""
    return by_block(_numerals, cells)


def _numerals(cells: pd.Series) -> pd.Series:
    if all_like(cells, r"(?:-?[0-9][0-9.,]*)?"):
        return cells
    if cells.dtype == "str":
        text = cells.fillna("")
    else:
        typed = pd.api.types.is_numeric_dtype(cells)
        values = "" if typed else [cell if isinstance(cell, str) else "" for cell in cells.tolist()]
        text = pd.Series(values, cells.index, "str", cells.name)
    text = text.str.strip().str.replace("−", "-").str.replace("^'|[$€£¥]", "", regex=True)
    text = text.str.strip()
    if text.str.contains("[０-９]").any():
        text = text.str.normalize("NFKC")
    text = text.str.replace(
        r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", regex=True
    )  # as accountants write
    spaced = text.str.fullmatch(rf"[+-]?\d{{1,3}}(?:{_THIN}\d{{3}})+(?:[.,]\d*)?")
    return text.mask(spaced, text.str.replace(_THIN, "", regex=True)).mask(blank(text), "")


def decimal_marks(text: pd.Series) -> set[str]:
    """The decimal marks that these numerals prove."""

    def proven(mark: str) -> bool:
        for at in range(0, len(text), BLOCK):
            block = text.iloc[at : at + BLOCK]
            block = block[block.str.fullmatch(_SPELLING[mark])]
            if (block.str.contains("[.,]") & ~block.str.fullmatch(_EITHER_WAY)).any():
                return True
        return False

    return set(filter(proven, ".,"))


def any_marks(text: pd.Series) -> set[str]:
    """For degrees, which never reach a thousand, so that any mark is a decimal one."""
    return {mark for mark in ".," if (text.str.count(f"[{mark}]") == 1).any()}


def numbers(
    cells: pd.Series, file: str, marks: set[str], separator: str, lenient: bool = False
) -> pd.Series:
    """Numbers, given the decimal marks that the column or else the file is known to use. If it is
    `lenient`, a stray cell that is no number reads as empty."""
    text, object_to = numerals(cells), refuse_most if lenient else refuse
    written = (text != "").to_numpy()
    mark = next(iter(marks)) if len(marks) == 1 else _usual_mark(text, file, marks, separator)
    complaint = f"is not a number with '{mark}' as its decimal mark. Write it plainly."
    clean = all_like(text, _PLAIN[mark])
    if not clean and (wrong := written & ~text.str.fullmatch(_SPELLING[mark])).any():
        object_to(wrong, cells, file, complaint)
        text, written = text.mask(wrong, ""), written & ~wrong.to_numpy()

    def value(block: pd.Series) -> Any:
        if clean or all_like(block, _PLAIN[mark]):
            return pa.array(block).cast(pa.float64()).to_numpy()
        plain = block[block != ""].str.replace("," if mark == "." else ".", "")
        return plain.str.replace(",", ".").astype(float)

    values, mistyped = np.empty(len(cells)), np.zeros(len(cells), bool)
    for at in range(0, len(cells), BLOCK):  # in place, since a large file leaves little memory
        values[at : at + BLOCK][written[at : at + BLOCK]] = value(text.iloc[at : at + BLOCK])
    values[~written], mistyped[~written] = _typed_numbers(cells[~written])
    object_to(pd.Series(mistyped), cells, file, "is not a number. Format the cell as one.")
    object_to(pd.Series(np.isinf(values)), cells, file, "is not a finite number. Correct it.")
    values[np.isinf(values)] = np.nan
    return pd.Series(values, cells.index, copy=False)


def _typed_numbers(cells: pd.Series) -> tuple[pd.Series, np.ndarray]:
    """The cells that a workbook or a program gave as numbers, and those that are something else."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float), np.zeros(len(cells), bool)
    cells = cells.astype(object)
    cells = cells.mask(cells.map(lambda cell: isinstance(cell, str)).astype(bool))
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    return values, (values.isna() & cells.notna()).to_numpy()


def _usual_mark(text: pd.Series, file: str, marks: set[str], separator: str) -> str:
    """The mark that goes with the separator, unless a numeral then reads both ways."""
    if marks:  # both are in use, and the rarer will be refused
        return max(".,", key=lambda mark: text.str.fullmatch(_SPELLING[mark]).sum())
    usual = "," if separator == ";" else "."
    refuse(
        text.str.fullmatch(_EITHER_WAY) & ~text.str.contains(usual, regex=False),
        text,
        file,
        'may have a decimal mark or a thousands separator. Set `decimal` to "." or ",".',
    )
    return usual
