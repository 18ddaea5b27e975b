"""From the relaxation's mix to whole numbers of converted blocks, terminals, chargers and buses."""

import numpy as np

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.studies.buses.methods.auto.improving import Design
from chargeplan.studies.buses.methods.auto.labelling import POOL
from chargeplan.studies.buses.methods.auto.pricing import Prices
from chargeplan.studies.buses.methods.auto.relaxation import Box, Relaxation
from chargeplan.studies.buses.problem import DAY

NEARLY = 0.02  # how near an integer is rounded without a dive


def fraction(x: Floats) -> Floats:
    return abs(x - x.round())


def dive(relaxation: Relaxation, box: Box, clock: Clock) -> None:
    """A real plan needs more than the relaxation, so even a small fraction is often rounded up."""
    master, (lower, upper) = relaxation.master, (each.copy() for each in box)
    terminals, rounds = master.chargers[: len(master.equipped)], 30 if relaxation.is_small else 4
    for columns, up_from in (
        (master.diesel, 0),
        (master.equipped, 0.4),
        (terminals, 0.15),
        (master.buses, 0),
    ):
        while len(open_ := columns[fraction(relaxation.design[columns]) > NEARLY]):
            x = relaxation.design[open_]
            count = 1 + len(open_) // (4 if columns is master.diesel else 2)
            for at in (-(x % 1)).argsort(kind="stable")[:count]:
                if x[at] % 1 > up_from:
                    lower[open_[at]] = np.ceil(x[at])
                else:
                    upper[open_[at]] = np.floor(x[at])
            relaxation.solve((lower, upper), clock, rounds)
            if relaxation.dropped and up_from:  # something that was rounded down is needed
                upper[:], lower[open_] = box[1], np.ceil(x)
                relaxation.solve((lower, upper), clock, 30)
            if relaxation.value == np.inf:
                return


def rounded(relaxation: Relaxation, box: Box, everywhere: bool) -> Design:
    """The relaxation's design. If it was stopped before it had one, every terminal may be used."""
    master, pricer, x = relaxation.master, relaxation.pricer, relaxation.design.copy()
    chargers = master.chargers[: len(master.equipped)]
    prices = Prices(np.zeros((pricer.resources, DAY)), np.zeros(master.stocks.shape))
    if relaxation.duals and not relaxation.dropped:
        prices = relaxation.duals.prices
    else:
        x[chargers] = np.maximum(x[chargers], box[1][chargers] > 0)
    least = pricer.arrivals * int(everywhere)
    room = np.ceil(np.r_[np.maximum(x[chargers], least), x[master.buses].repeat(POOL)] - NEARLY)
    blocks = (x[master.diesel] + ~pricer.drivable(bool(box[1][chargers].any()))).argsort(
        kind="stable"
    )
    return Design(
        room.astype(np.int64),
        least,
        sorted(blocks[: pricer.problem.electric_blocks].tolist()),
        prices,
    )
