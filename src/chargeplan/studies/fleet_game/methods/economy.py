"""The part of every subproblem that is about ports and money, whatever stands for the routes."""

from collections.abc import Mapping

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.solver.program import Program
from chargeplan.studies.fleet_game.methods.queries import Query
from chargeplan.studies.fleet_game.problem import Problem


class Economy:
    """Adds the choice of ports, a row for each step of each station, and the caps on the cost.

    `costs` are those of `columns` to the fleet, and `users` are the columns that hold each step.
    """

    def __init__(
        self,
        program: Program,
        problem: Problem,
        query: Query,
        columns: Ints,
        costs: Floats,
        users: Mapping[tuple[int, int], list[int]],
    ) -> None:
        self.problem, self.query = problem, query
        chosen = query.ports is None
        self.level = [
            program.add_columns(outlay, 0, 1, integer=True) for outlay in problem.outlays if chosen
        ]
        for level in self.level:
            program.add_row("=", 1, (level, 1))
        self.slot_rows = {}
        for (station, step), held in users.items():
            if query.ports is None:
                at = program.add_row(
                    "<", 0, (held, 1), (self.level[station], -problem.levels[station])
                )
            else:
                at = program.add_row("<", query.ports[station], (held, 1))
            self.slot_rows[station, step] = at
        self.cap_rows, lifted = [], problem.big_m(query.fee)
        for ports, cap in query.caps:
            # The printed cut (41) holds in every design, also those that lack the ports.
            lacking = [
                (level[levels < n], -lifted)
                for level, levels, n in zip(self.level, problem.levels, ports)
            ]
            self.cap_rows.append(program.add_row("<", cap, (columns, costs), *lacking))

    def ports(self, x: Floats) -> Ints:
        if self.query.ports is not None:
            return self.query.ports
        return np.array(
            [levels[x[level].argmax()] for level, levels in zip(self.level, self.problem.levels)],
            np.int64,
        )
