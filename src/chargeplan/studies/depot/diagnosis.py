"""What plainly rules out every plan."""

from chargeplan.core.errors import InputError
from chargeplan.core.marks import counted, number
from chargeplan.scheduling.yard import SLACK
from chargeplan.studies.depot.problem import Problem
from chargeplan.studies.depot.verdicts import why_not

MORE_MAY_FIT = "It is not proven that the connection has no room for more electric vehicles."


def obstacle(problem: Problem) -> str:
    for depot in problem.depots:
        if (base := depot.yard.base_kw).max() > depot.yard.max_kw + SLACK:
            return (
                f"The base load of {depot.name} alone is {number(base.max())} kW at"
                f" {problem.terms.when(int(base.argmax()) * depot.yard.step)}, and the connection gives"
                f" {number(depot.yard.max_kw)}. Raise `connection.max_kw`."
            )
    wanted, vehicles = problem.count or 0, problem.measures["fleet_vehicles"]
    if wanted > vehicles:
        raise InputError(
            f"`electrify` is {wanted}, but the shifts have {counted(vehicles, 'vehicle')}."
        )
    return too_few(problem) if wanted > problem.able and not problem.terms.caveat else ""


def too_few(problem: Problem) -> str:
    depot = next(depot for depot in problem.depots if not depot.able.all())
    first = int(depot.able.argmin())
    return (
        f"`electrify` is {problem.count}, but only {problem.able:,} of the vehicles can be electric."
        f" One that cannot is {depot.vehicles['vehicle'].iloc[first]}. {why_not(depot, first)[1]}"
        " Lower it, offer a larger battery or a faster charger, or give a `public_price`."
    )


def no_room(problem: Problem, verb: str = "is") -> str:
    return (
        f"A connection of {number(problem.depots[0].yard.max_kw)} kW {verb} too small for"
        f" {counted(problem.count or 0, 'electric vehicle')}. Raise `connection.max_kw`, or find the"
        " most that it serves with `electrify: all`."
    )
