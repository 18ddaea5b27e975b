"""The units that a table states in its headers and its cells."""

import pandas as pd

from chargeplan.core.errors import InputError
from chargeplan.core.marks import number
from chargeplan.core.notes import Note, note
from chargeplan.core.quantity import Quantity
from chargeplan.core.units import currency_of, factor, split_header, split_quantity, stated_unit
from chargeplan.io import cells
from chargeplan.io.header import Column
from chargeplan.io.rows import in_files


def header_factor(label: str, column: Column, file: str) -> float:
    if (stated := stated_unit(label, column.unit)) is None:
        if label.endswith((")", "]")) and split_header(label):
            raise InputError(
                f"{file}, column '{label}': `{column.name}` is in {column.unit}, which"
                f" {split_header(label)[0][1]} cannot be turned into. Correct the header or the column."
            )
        return 1.0
    by = factor(stated, column.unit) or 1.0
    note(*[Note("currency", currency_of(stated), file)] * bool(currency_of(stated)))
    if by != 1:
        how = f"divided by {number(1 / by)}" if by < 1 else f"multiplied by {number(by)}"
        said = f"{file}: '{label}' is {how} to give {column.unit.replace('money', 'the price')}."
        note(Note("notice", said.replace("price/", "price of a "), file))
    return by


def without_units(given: pd.Series, column: Column, file: str) -> tuple[pd.Series, pd.Series]:
    """Takes the units out of cells such as `1.2 MW`. Returns each cell's factor too, which is NaN
    where it states none."""
    text = cells.numerals(given)
    worded = text.str.contains(r"\d.*[^\d.,]$|^[A-Z]{3} ?\d")
    factors = pd.Series(float("nan"), given.index)
    if not worded.any():
        return given, factors
    found = {cell: parts for cell in given[worded].unique() if (parts := split_quantity(cell))}
    by = {cell: factor(unit, column.unit) for cell, (_, unit) in found.items() if unit}
    numerals = {cell: found[cell][0] for cell in by if by[cell]}
    note(*(Note("currency", c, file) for cell in numerals if (c := currency_of(found[cell][1]))))
    known = worded & given.isin(numerals)
    factors[known] = given[known].map(by).astype(float)
    return given.mask(known, given[known].map(numerals)), factors


def doubt_values(values: pd.Series, label: str, column: Column, file: str) -> None:
    quantity = Quantity(label, column.unit, usual=column.usual)
    low, high = quantity.usual_range
    odd = values[(values > 0) & ~values.between(low, high)]
    if len(odd):
        (where,), (row,) = in_files(file, odd.index[:1].to_numpy())
        more = f" {len(odd) - 1:,} more rows are like it." * (len(odd) > 1)
        said = (
            f"{where}, row {row}: '{label}' is {number(odd.iloc[0])}, {quantity.doubt(odd.iloc[0])}"
        )
        note(Note("notice", said + more))
