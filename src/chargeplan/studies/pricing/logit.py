"""The drivers' choice: a multinomial logit, (3.8) and (3.9)."""

import numpy as np
from numpy.typing import ArrayLike

from chargeplan.core.arrays import Floats

CHOICES = ("flex", "asap", "leave")
FLEX, ASAP, LEAVE = range(3)
FULL_AFTER_CHARGE = 0.9


def usual_soc(energy_kwh: ArrayLike, battery_kwh: ArrayLike) -> Floats:
    """The state of charge of a driver who does not state one."""
    return np.maximum(FULL_AFTER_CHARGE - np.divide(energy_kwh, battery_kwh), 0)


def attributes(prices: Floats, energy_kwh: ArrayLike, stay: ArrayLike, soc: ArrayLike) -> Floats:
    """What each coefficient multiplies, by quote, choice and coefficient, in the order of
    `Coefficients`. A row of `prices` is the FLEX price, the ASAP price and the penalty."""
    table = np.zeros((len(prices), 3, 10))
    for option, first in ((FLEX, 0), (ASAP, 3)):
        table[:, option, first] = prices[:, option] * np.asarray(energy_kwh)
        table[:, option, first + 1] = 1
        table[:, option, first + 2] = stay
        table[:, option, 6] = soc
        table[:, option, 9] = prices[:, option]
    table[:, LEAVE, 7] = prices[:, FLEX] + prices[:, ASAP]
    table[:, LEAVE, 8] = prices[:, 2]
    return table


def log_shares(utilities: Floats) -> Floats:
    """The logarithm of each choice's probability. One that is not offered has utility -inf."""
    shifted = utilities - utilities.max(axis=-1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=-1, keepdims=True))
