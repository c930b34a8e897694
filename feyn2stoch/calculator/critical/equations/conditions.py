"""From what the loops add to each term, to the beta functions, z and the fields' dimensions.

Loops add δ log(Λ/μ) to a coefficient c, whose dimension is [c]. So for each c,

    Σ β_g ∂c/∂g + [c] c + δ = 0.

That is linear in the β, in z and in the dimensions. It has a solution if the family of actions
that the couplings span holds its own flow.
"""

from __future__ import annotations

import numpy as np
import sympy
from sympy import Expr, Matrix, Symbol

from feyn2stoch.calculator.critical.betas import any_values
from feyn2stoch.calculator.critical.equations.couplings import CoupledAction
from feyn2stoch.calculator.critical.equations.waves import VertexParts, parts_of
from feyn2stoch.runtime.arrays import Signed

_NOTHING = 1e-10


def in_numbers(table: Matrix, values: dict[Symbol, Expr]) -> Signed:
    return np.array(table.xreplace(values).tolist(), complex).reshape(table.shape)


class FlowConditions:
    """The unknowns are each β, and how far z and each dimension are from their free values."""

    def __init__(self, coupled: CoupledAction) -> None:
        action, couplings = coupled.action, coupled.couplings
        self._action, self._values = action, any_values(couplings)
        self._coefficients = parts_of(action.terms)
        rows = [
            [*(c.diff(g) for g in couplings), c, *(-n * c for n in action.charges(part.kind))]
            for part, c in self._coefficients.items()
        ]
        # A rescaling that changes no term is a symmetry, and is left out of the dimensions.
        charges = Matrix([action.charges(part.kind) for part in self._coefficients])
        rows += [[0] * (len(couplings) + 1) + list(free) for free in charges.nullspace()]
        self._table = Matrix(rows)
        self._numbers = in_numbers(self._table, self._values)
        self._chosen: list[int] = []
        for row in range(len(rows)):
            if np.linalg.matrix_rank(self._numbers[[*self._chosen, row]]) > len(self._chosen):
                self._chosen.append(row)

    def solved(self, added: VertexParts) -> list[Expr] | None:
        """The part of each unknown that comes from these δ."""
        if len(self._chosen) < self._table.cols or added.keys() - self._coefficients.keys():
            return None
        sides = sympy.zeros(self._table.rows, 1)
        for row, part in enumerate(self._coefficients):
            sides[row] = -added.get(part, 0)
        numbers = in_numbers(sides, self._values)
        guess = np.linalg.solve(self._numbers[self._chosen], numbers[self._chosen])
        if np.abs(self._numbers @ guess - numbers).max() > _NOTHING * np.abs(numbers).max():
            return None
        solution = self._table[self._chosen, :].LUsolve(sides[self._chosen, :], _is_zero)
        return [sympy.cancel(sympy.expand(unknown)) for unknown in solution]

    def without_loops(self) -> list[Expr] | None:
        """The part of each unknown that goes with ε."""
        return self.solved(
            {
                part: (len(self._action.equations_of(part.kind)) - 1) * c
                for part, c in self._coefficients.items()
            }
        )


def _is_zero(formula: Expr) -> bool:
    return bool(sympy.cancel(formula) == 0)
