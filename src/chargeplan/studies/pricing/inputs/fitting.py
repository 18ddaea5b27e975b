"""The logit's coefficients from observed quotes and choices, by maximum likelihood."""

from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from chargeplan.charging.layouts import states_of_charge
from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.errors import InputError
from chargeplan.core.settings import named
from chargeplan.io.set_aside import set_aside
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, Table, read_table
from chargeplan.studies.pricing.logit import ASAP, CHOICES, attributes, log_shares, usual_soc
from chargeplan.studies.pricing.settings import BATTERY_KWH, Coefficients

_PRICES = ["flex_price", "asap_price", "penalty"]
COLUMNS = [
    *(
        Column(name, "number", minimum=0, unit=unit)
        for name, unit in zip(
            (*_PRICES, "energy_kwh", "stay_hours"),
            ("money/kWh", "money/kWh", "money/h", "kWh", "h"),
        )
    ),
    Column("soc", "number", required=False, minimum=0, unit="share"),
    Column("choice"),
    Column("asap_offered", "flag", required=False),
]
_NAMES = [name for name in Coefficients.model_fields if name != "kwh_price"]  # the dissertation's


@dataclass(frozen=True)
class Fit:
    """The drivers' choice model, as `fit_choices` returns it.

    Attributes:
        table: Each `coefficient`, with its `value` and its `standard_error`.
        set_aside: The rows that were not used, with the reason.
        coefficients: The values in the form that the setting `choice` takes.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from chargeplan.studies.pricing import Settings, fit_choices
        >>> random = np.random.default_rng(0)  # for synthetic quotes and choices
        >>> names = ["flex_price", "asap_price", "penalty", "energy_kwh", "stay_hours", "soc"]
        >>> observed = pd.DataFrame(random.random((300, 6)), columns=names)
        >>> fit = fit_choices(observed.assign(choice=random.choice(["flex", "asap", "leave"], 300)))
        >>> Settings(choice=fit.coefficients).choice == fit.coefficients
        True
    """

    table: pd.DataFrame
    set_aside: pd.DataFrame

    @property
    def coefficients(self) -> Coefficients:
        return Coefficients(**dict(zip(self.table["coefficient"], self.table["value"])))


def fit_choices(
    observed: pd.DataFrame | TableSource | PurePath | str, battery_kwh: float = BATTERY_KWH
) -> Fit:
    """Fits the drivers' multinomial logit to observed quotes, by maximum likelihood.

    Args:
        observed: A table or its path, with a row for each quote. It has `flex_price`, `asap_price`,
            `penalty`, `energy_kwh`, `stay_hours` and `choice`, and optionally `soc` and `asap_offered`.
        battery_kwh: The battery from which a missing `soc` is estimated.

    Returns:
        The coefficients with their standard errors.

    Raises:
        InputError: The table cannot be read, or its rows cannot determine a coefficient.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from chargeplan.studies.pricing import Settings, fit_choices
        >>> random = np.random.default_rng(0)  # for synthetic quotes and choices
        >>> names = ["flex_price", "asap_price", "penalty", "energy_kwh", "stay_hours", "soc"]
        >>> observed = pd.DataFrame(random.random((300, 6)), columns=names)
        >>> fit = fit_choices(observed.assign(choice=random.choice(["flex", "asap", "leave"], 300)))
        >>> len(fit.table)
        9
    """
    table = read_table(TableSource.model_validate(named(observed, "the choices")), COLUMNS)
    rows = _checked(table, battery_kwh)
    refused = rows["choice"] == "refused"
    aside = set_aside(table.name, rows["choice"][refused], "the driver was offered nothing")
    rows = rows[~refused]
    for name in CHOICES:
        if not (rows["choice"] == name).any():
            raise InputError(f"{table.name}: no driver chose {name}. Add rows in which some did.")
    driver = rows["energy_kwh"], rows["stay_hours"], rows["soc"]
    closed = np.zeros((len(rows), 3))
    closed[~rows["asap_offered"], ASAP] = -np.inf
    chosen = rows["choice"].map(CHOICES.index).to_numpy(np.int64)
    values, errors = _estimate(
        attributes(rows[_PRICES].to_numpy(), *driver)[..., : len(_NAMES)],
        closed,
        chosen,
        table.name,
    )
    return Fit(
        pd.DataFrame({"coefficient": _NAMES, "value": values, "standard_error": errors}), aside
    )


def _checked(table: Table, battery_kwh: float) -> pd.DataFrame:
    rows = table.frame.reindex(columns=[column.name for column in COLUMNS])
    choice = rows["choice"].str.casefold().replace("left", "leave")
    offered = rows["asap_offered"].astype("boolean").fillna(True).astype(bool)
    unknown = ~choice.isin([*CHOICES, "refused"])
    table.refuse(unknown, "choice", "is no choice. Write flex, asap or leave.")
    table.refuse((choice == "asap") & ~offered, "choice", "was not offered. Correct the row.")
    if "soc" in table.frame:
        rows["soc"] = states_of_charge(table)
    soc = np.where(rows["soc"].isna(), usual_soc(rows["energy_kwh"], battery_kwh), rows["soc"])
    return rows.assign(choice=choice, asap_offered=offered, soc=soc)


def _estimate(table: Floats, closed: Floats, chosen: Ints, file: str) -> tuple[Floats, Floats]:
    """The values and their standard errors. The log-likelihood is concave."""
    scale = np.sqrt((table**2).mean(axis=(0, 1)))
    scaled, every = table / np.where(scale > 0, scale, 1), np.arange(len(table))

    def loss(values: Floats) -> tuple[float, Floats]:
        logs = log_shares(scaled @ values + closed)
        expected = np.einsum("qc,qck->k", np.exp(logs), scaled)
        return -logs[every, chosen].sum(), expected - scaled[every, chosen].sum(axis=0)

    def information(values: Floats) -> Floats:
        shares = np.exp(log_shares(scaled @ values + closed))[:, :, None]
        centred = scaled - (shares * scaled).sum(axis=1, keepdims=True)
        return np.tensordot(shares * centred, centred, axes=([0, 1], [0, 1]))

    start = np.zeros(len(_NAMES))
    if names := _undetermined(information(start), 1e-10 * len(table)):
        raise InputError(
            f"{file}: these rows cannot determine {names}. Add rows in which the prices,"
            " the penalty and the requests vary, each on its own."
        )
    options = {"gtol": 1e-9, "maxiter": 200}
    best = minimize(
        loss, start, jac=True, hess=information, method="trust-exact", options=options
    ).x
    if names := _undetermined(information(best), 1e-6):
        raise InputError(
            f"{file}: the model predicts some choices without fail, so {names} would grow"
            " without end. Add more rows."
        )
    return best / scale, np.sqrt(np.linalg.inv(information(best)).diagonal()) / scale


def _undetermined(information: Floats, least: float) -> str:
    """The coefficients in the directions of which the data say nothing."""
    sizes, directions = np.linalg.eigh(information)
    involved = (directions[:, sizes < least] ** 2).sum(axis=1) > 1e-3
    return ", ".join(f"`{name}`" for name, hit in zip(_NAMES, involved) if hit)
