"""A good way to break the drivers' ties, for the planner or against, by simulated annealing."""

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.compiled import jit, now
from chargeplan.studies.sizing.methods.response.options import Options
from chargeplan.studies.sizing.problem import Sizes

EMPTY = 1e-9  # cars an hour; what rounding leaves at a station that all have left
EXCESS = 3  # what a stall above the limit costs on the walk


@jit
def station_loads(options: Options, flow: Floats, choice: Ints) -> Floats:
    loads = np.zeros(len(options.stations))
    for trip, option in enumerate(choice):
        _shift(options, loads, option, flow[trip])
    return loads


@jit
def break_ties(
    options: Options,
    flow: Floats,
    sizes: Sizes,
    sign: int,
    enough: float,
    sweeps: int,
    random: np.random.Generator,
    seconds: float,
) -> Ints:
    """Each trip's option, to minimise `sign` times the stalls. Stops once that is `enough`."""
    deadline = now() + seconds
    choice = (
        _pooled(options, flow, sizes, sweeps // 2, random, deadline)
        if sign > 0
        else options.first[:-1].copy()
    )
    flexible = np.flatnonzero(options.first[1:] - options.first[:-1] > 1)
    loads = station_loads(options, flow, choice)
    best, least = choice.copy(), np.inf
    stalls = np.zeros(len(loads), np.int64)
    energy, trial = np.inf, np.empty(len(loads))
    steps = sweeps * len(flexible) + 1
    for step in range(steps):
        if step % 1024 == 1 and now() > deadline:
            break
        trip = flexible[int(random.random() * len(flexible))] if step else 0
        count = options.first[trip + 1] - options.first[trip]
        option = options.first[trip] + int(random.random() * count) if step else choice[trip]
        if step and option == choice[trip]:
            continue
        trial[:] = loads
        _shift(options, trial, choice[trip], -flow[trip])
        _shift(options, trial, option, flow[trip])
        shaped, true = _energy(trial, stalls, sizes, sign)
        temperature = 0.25 * (1.02 - 5 * step / steps % 1) ** 2  # it cools five times over
        if shaped < energy - temperature * np.log(random.random()):
            energy, choice[trip] = shaped, option
            loads[:] = trial
            if true < least:
                best[:], least = choice, true
                if least <= enough:
                    break
    return best


@jit
def _pooled(
    options: Options,
    flow: Floats,
    sizes: Sizes,
    tries: int,
    random: np.random.Generator,
    deadline: float,
) -> Ints:
    """Large stations are cheaper by the car, so whole streams must move at once, which single
    moves seldom achieve. Each try gives the stations random prices, and every trip its cheapest."""
    best, least = options.first[:-1].copy(), np.inf
    choice = best.copy()
    for _ in range(min(tries, 200)):
        prices = 1 + 0.5 * random.random(len(options.stations))
        for trip in range(len(flow)):
            cheapest = np.inf
            for option in range(options.first[trip], options.first[trip + 1]):
                price = 0.0
                for at in range(options.begin[option], options.begin[option + 1]):
                    price += prices[options.stops[at]]
                if price < cheapest:
                    choice[trip], cheapest = option, price
        loads, capacity = station_loads(options, flow, choice), sizes.capacity
        stalls = np.maximum(np.interp(loads, capacity, np.arange(len(capacity))), sizes.built).sum()
        if stalls < least:
            best[:], least = choice, stalls
        if now() > deadline:
            break
    return best


@jit
def fit_sizes(
    options: Options,
    flow: Floats,
    edges: Floats,
    sign: int,
    start: Ints,
    sweeps: int,
    random: np.random.Generator,
    seconds: float,
) -> Ints:
    """Each trip's option, to keep `sign` times each station's load below that of its edge."""
    choice, flexible = start.copy(), np.flatnonzero(options.first[1:] - options.first[:-1] > 1)
    loads, misfit, steps = station_loads(options, flow, choice), np.inf, sweeps * len(flexible)
    heat, deadline = 0.1 * flow.mean(), now() + seconds
    for step in range(steps):
        if step % 1024 == 1 and now() > deadline:
            break
        trip = flexible[int(random.random() * len(flexible))]
        count = options.first[trip + 1] - options.first[trip]
        option = options.first[trip] + int(random.random() * count)
        _shift(options, loads, choice[trip], -flow[trip])
        _shift(options, loads, option, flow[trip])
        trial = 0.0
        for station, load in enumerate(loads):
            trial += max(sign * (load - edges[station]) + EMPTY * (edges[station] > 0), 0.0)
        if trial <= misfit - heat * (1.1 - 20 * step / steps % 1) * np.log(random.random()):
            misfit, choice[trip] = trial, option
            if misfit < EMPTY / 2:
                break
        else:
            _shift(options, loads, option, -flow[trip])
            _shift(options, loads, choice[trip], flow[trip])
    return choice


@jit
def _shift(options: Options, loads: Floats, option: int, flow: float) -> None:
    for at in range(options.begin[option], options.begin[option + 1]):
        loads[options.stops[at]] += flow


@jit
def _energy(loads: Floats, stalls: Ints, sizes: Sizes, sign: int) -> tuple[float, float]:
    """The signed stalls, shaped within each step so that the walk feels the next edge; and true."""
    shaped, true = 0.0, 0.0
    capacity = sizes.capacity
    for station, load in enumerate(loads):
        count = stalls[station]  # the last answer is near
        while count > 0 and load <= max(capacity[count - 1], EMPTY):
            count -= 1
        while load > max(capacity[count], EMPTY):
            count += 1
        stalls[station] = count
        built = sizes.built[station]
        if count <= built:
            pull = 0.7 * (load / capacity[built]) ** 2 if built and sign < 0 else 0.0
            shaped, true = shaped + sign * built - pull, true + sign * built
        else:
            full = (load - capacity[count - 1]) / (capacity[count] - capacity[count - 1])
            excess = max(count - sizes.most[station], 0)
            shaped += count - 0.7 * (1 - full) ** 2 if sign > 0 else -count - 0.7 * full**2
            shaped += EXCESS * (excess - 0.7 + 0.7 * full) if excess else 0.0
            true += sign * count + 1e6 * excess
    return shaped, true
