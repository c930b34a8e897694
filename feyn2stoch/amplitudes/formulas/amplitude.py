"""A formula that can print itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from feyn2stoch.amplitudes.formulas.factors import Formula
from feyn2stoch.amplitudes.formulas.printers import LATEX, TEXT
from feyn2stoch.amplitudes.formulas.programs import SYMPY

if TYPE_CHECKING:
    from sympy import Expr


@dataclass(frozen=True)
class Amplitude(Formula):
    """A formula. `str()` writes it for SymPy, and `.text` and `.latex` for people."""

    def __str__(self) -> str:
        return "".join(SYMPY.pieces(self))

    @property
    def text(self) -> str:
        return " ".join(TEXT.pieces(self))

    @property
    def latex(self) -> str:
        return " ".join(LATEX.pieces(self))

    def sympy(self) -> Expr:
        """The SymPy expression. C, H and K are undefined functions: see docs/conventions.md."""
        from feyn2stoch.amplitudes.formulas.expression import expression

        return expression(self)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"
